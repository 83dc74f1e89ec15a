import { anyCovers, keyManagementScopes } from '../../access/scopes.js';
import { decodeText, readBytes } from '../../server/read-text.js';
import { type DateOrder, type DateStyle, provenOrder, readDate } from '../dates.js';
import { at, Failure } from '../failure.js';
import { remark } from '../terminal.js';
import { type Row, simplify, type Values } from './columns.js';
import { combine } from './combine.js';
import { readCsvRows } from './csv-rows.js';
import { type HeadingFlags, type MeaningOf, meaningsFor, readRenames, showHeading } from './headings.js';
import { findIgnoredInactivity, ifReadable, reportIgnored } from './ignored.js';
import { readJsonRows } from './json-rows.js';
import { translatorFor } from './permissions.js';
import { findInactivity, type ImportInput, toInput } from './row-values.js';
import { type KeysAre, readSecret, type Secret } from './secret.js';
import { sortCells, type SortedCells } from './sort-cells.js';
import { systems } from './systems/index.js';

export interface FileFlags extends HeadingFlags {
  readonly from?: keyof typeof systems;
  readonly keysAre?: KeysAre;
  readonly permission?: string[];
  readonly exportedAt?: string;
  readonly encoding?: string;
  readonly dateOrder?: DateOrder;
  readonly skipInactive?: boolean;
}

interface Placed {
  readonly place: string;
  /** For listing problems in the order of the file. */
  readonly order: number;
}

export type Entry = Placed & { readonly input: ImportInput };
export type SkippedKey = Placed & { readonly secret: Secret };
export type Problem = Placed & { readonly message: string };

export interface KeyFile {
  readonly entries: Entry[];
  readonly problems: Problem[];
  readonly skipped: number;
  /** The skipped rows whose key can be read. */
  readonly skippedKeys: SkippedKey[];
  /** Rows that are skipped, or that do not carry over as they were. */
  readonly notes: Problem[];
}

function readRows(path: string, { encoding }: FileFlags, meaningOf: MeaningOf): Row[] {
  const text = decodeText(readBytes(path, 'FILE'), path, { encoding });
  if (text.trim() === '') throw new Failure('The file is empty.', 'problemsFound');
  const isJson = /\.(?:jsonl?|ndjson)$/i.test(path) || /^\s*(?:\{\s*"|\[\s*[{\]])/.test(text);
  const rows = isJson ? readJsonRows(text, path) : readCsvRows(text, meaningOf);
  if (rows.length === 0) throw new Failure('The file has no rows of keys.', 'problemsFound');
  return rows;
}

type SortedRow = SortedCells & { readonly placed: Placed };

/** A slip in `--column` would leave the column with another meaning than was meant. */
function assertRenamed(rows: readonly Row[], flags: FileFlags): void {
  const readable = rows.filter(({ problem }) => !problem);
  for (const [name, column] of readRenames(flags.column)) {
    if (
      readable.length > 0 &&
      !readable.some(({ cells }) => cells.some(([heading]) => simplify(heading) === name))
    )
      throw new Failure(`--column: the file does not have the column that is to become ${column}`);
  }
}

/** Reports once each heading that has values and no column. */
function reportUnused(rows: readonly SortedRow[], meaningOf: MeaningOf): Problem[] {
  const firstUse = new Map<string, Placed>();
  for (const { unused, placed } of rows)
    for (const heading of unused) if (!firstUse.has(heading)) firstUse.set(heading, placed);
  return [...firstUse].flatMap(([heading, placed]) => {
    const message = `the column ${showHeading(heading)} is unknown, and could be a restriction; name the file's system with --from, or say what the column is with --column OLD=NEW`;
    if (meaningOf(heading) !== 'remark') return { ...placed, message };
    remark(`The column ${showHeading(heading)} is not imported.`);
    return [];
  });
}

function varietyIn(rows: readonly SortedRow[]): (heading: string) => number {
  const keys = rows.filter(({ values }) => (values.key ?? values.sha256 ?? values.sha512) !== undefined);
  const counts = new Map<string, number>();
  return (heading) => {
    if (!counts.has(heading)) {
      const name = simplify(heading);
      counts.set(heading, new Set(keys.map(({ own }) => JSON.stringify(own.get(name)))).size);
    }
    return counts.get(heading) ?? 0;
  };
}

function readExportTime({ exportedAt, dateOrder }: FileFlags): string | undefined {
  if (exportedAt === undefined) return undefined;
  const time = at('--exported-at', () => readDate(exportedAt, { order: dateOrder }));
  if (Date.parse(time) > Date.now())
    throw new Failure('--exported-at: is in the future; with no zone it is UTC');
  return time;
}

/** One date such as 25/03/2031 settles the order for the file, unless another contradicts it. */
function findDateStyle(rows: readonly { values: Values }[], stated: DateOrder | undefined): DateStyle {
  const advice = 'add --date-order dmy or --date-order mdy';
  if (stated) return { order: stated, isStated: true, advice };
  const proofs = rows.flatMap(({ values: { expiresAt } }) =>
    typeof expiresAt === 'string' ? (provenOrder(expiresAt.trim()) ?? []) : [],
  );
  const [order, other] = new Set(proofs);
  if (other) return { advice: 'the file has dates of both kinds, so write it like 2031-03-25' };
  if (order)
    remark(`Dates are read with the ${order === 'dmy' ? 'day' : 'month'} first, as some can only be.`);
  return { order, advice };
}

function isOperators({ settings: { ownerId, scopes = [] } }: ImportInput): boolean {
  return ownerId === undefined && keyManagementScopes.some((scope) => anyCovers(scopes, scope));
}

/** Reads every row, and finds all the problems that need no server. */
export function readKeyFile(path: string, flags: FileFlags): KeyFile {
  const problems: Problem[] = [];
  const orProblem = <T>({ place, order }: Placed, read: () => T[]): T[] => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      problems.push({ place, order, message: error.message });
      return [];
    }
  };

  const system = flags.from && systems[flags.from];
  if (system?.storesHashes && flags.keysAre === 'text')
    throw new Failure(`--keys-are: ${flags.from} stores hashes, and they must not become keys`);
  const meaningOf = meaningsFor(flags, system);
  const usualMeaningOf = meaningsFor({ ...flags, ignoreColumn: [] }, system);
  const toScopes = translatorFor(flags.permission, system !== undefined);
  const exportedAt = readExportTime(flags);
  const unsorted = readRows(path, flags, meaningOf);
  assertRenamed(unsorted, flags);
  const rows = unsorted.flatMap((row, order) => {
    const placed = { place: row.place, order };
    return orProblem(placed, () => [{ placed, ...sortCells(row, meaningOf) }]);
  });
  for (const problem of reportUnused(rows, meaningOf)) problems.push(problem);
  reportIgnored(rows, usualMeaningOf);
  if (system) remark(...system.notes);
  const dates = findDateStyle(rows, flags.dateOrder);
  const variety = varietyIn(rows);
  const placeByHash = new Map<string, string>();
  const notes: Problem[] = [];
  const skippedKeys: SkippedKey[] = [];
  const remarks = new Set<string>();
  const remarkOnce = (text: string): void => void remarks.add(text);
  let skipped = 0;

  /** Skipped rows count too: a key that one row revokes must not come in by another. */
  function claim({ values, placed }: SortedRow, isSkipped: boolean): Secret | undefined {
    let secret: Secret;
    try {
      secret = readSecret(values, flags.keysAre);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (isSkipped) return undefined;
      const advice = error.message.startsWith('sha256:') && system?.hashAdvice;
      throw advice ? new Failure(`${error.message}; ${advice}`) : error;
    }
    const hash = secret.sha256 ?? secret.sha512;
    const earlier = placeByHash.get(hash);
    if (earlier) throw new Failure(`has the same key as ${earlier}`);
    placeByHash.set(hash, placed.place);
    return secret;
  }

  function inactivityOfIgnored([heading, value]: Row['cells'][number]): string | null {
    const [meaning, expiry] = [usualMeaningOf(heading), system?.expiry];
    if (meaning !== 'own' || expiry?.heading !== simplify(heading))
      return findIgnoredInactivity(meaning, value, dates);
    const expiresAt = ifReadable(() => expiry.read(value, exportedAt));
    return findIgnoredInactivity('expiresAt', expiresAt, dates);
  }

  function toEntries(row: SortedRow): Entry[] {
    const { placed, own } = row;
    const note = (message: string): void => void notes.push({ ...placed, message });
    // A stopped key is not converted, so that a fault in its settings does not hold up the others.
    const stopped = findInactivity(row.values, dates) ?? row.ignored.map(inactivityOfIgnored).find(Boolean);
    const converted = stopped
      ? {}
      : system?.convert?.({ own, values: row.values, exportedAt, variety, note, remark: remarkOnce });
    const values = combine(row.values, converted);
    const inactivity = stopped ?? findInactivity(values, dates);
    const secret = claim(row, inactivity !== null);
    if (secret && !inactivity) {
      const input = toInput(values, secret, { dates, toScopes });
      if (isOperators(input)) note("The key has no owner, and can manage every owner's keys");
      return [{ ...placed, input }];
    }
    if (!flags.skipInactive) throw new Failure(`${inactivity}; remove the row, or add --skip-inactive`);
    skipped += 1;
    if (secret) skippedKeys.push({ ...placed, secret });
    note(`Skipped, since ${inactivity}`);
    return [];
  }

  const entries = rows.flatMap((row) => orProblem(row.placed, () => toEntries(row)));
  if (problems.length === 0 && remarks.size > 0) remark(...remarks);
  return { entries, problems, skipped, skippedKeys, notes };
}

import { decodeText, readBytes } from '../../server/read-text.js';
import { type DateOrder, type DateStyle, provenOrder } from '../dates.js';
import { Failure } from '../failure.js';
import { remark } from '../terminal.js';
import { type Column, columnOf, type Row, simplify } from './columns.js';
import { readCsvRows } from './csv-rows.js';
import { readJsonRows } from './json-rows.js';
import { findInactivity, type ImportInput, toInput, type Values } from './row-values.js';

export interface FileFlags {
  readonly encoding?: string;
  readonly dateOrder?: DateOrder;
  readonly ignoreColumn?: string[];
  readonly skipInactive?: boolean;
}

interface Placed {
  readonly place: string;
  /** For listing problems in the order of the file. */
  readonly order: number;
}

export type Entry = Placed & { readonly input: ImportInput };
export type Problem = Placed & { readonly message: string };

export interface KeyFile {
  readonly entries: Entry[];
  readonly problems: Problem[];
  readonly skipped: number;
}

function readRows(path: string, { encoding }: FileFlags): Row[] {
  const text = decodeText(readBytes(path, 'FILE'), path, { encoding });
  if (text.trim() === '') throw new Failure('The file is empty.', 'problemsFound');
  const isJson = /\.(?:jsonl?|ndjson)$/i.test(path) || /^\s*(?:\{\s*"|\[\s*[{\]])/.test(text);
  const rows = isJson ? readJsonRows(text, path) : readCsvRows(text);
  if (rows.length === 0) throw new Failure('The file has no rows of keys.', 'problemsFound');
  return rows;
}

/** `NULL` and `\N` are how databases dump an absent value. */
function isEmpty(value: unknown): boolean {
  return value === null || (typeof value === 'string' && /^\s*(?:NULL|\\N)?\s*$/.test(value));
}

/** A heading is quoted only if it reads as words: in a file of the wrong shape it could be a key. */
function showHeading(heading: string): string {
  return heading.length < 16 || (/^[\p{L} _()-]{1,40}$/u.test(heading) && !/[A-Za-z]{20}/.test(heading))
    ? JSON.stringify(heading)
    : `that starts with ${JSON.stringify(heading.slice(0, 4))}`;
}

/** Tells the column under each heading, and reports once each heading that has values and no column. */
class Headings {
  readonly #ignored: readonly string[];
  readonly #problems: Problem[];
  readonly #columns = new Map<string, Column | null>();

  constructor({ ignoreColumn = [] }: FileFlags, problems: Problem[]) {
    this.#ignored = ignoreColumn.map(simplify);
    this.#problems = problems;
  }

  valuesOf({ cells, problem }: Row, placed: Placed): Values {
    if (problem) throw new Failure(problem);
    const values: Values = {};
    for (const [heading, value] of cells) {
      if (isEmpty(value)) continue;
      if (!this.#columns.has(heading)) this.#columns.set(heading, this.#meet(heading, placed));
      const column = this.#columns.get(heading);
      if (column && column in values) throw new Failure(`${column}: two columns give it; remove one`);
      if (column) values[column] = value;
    }
    return values;
  }

  #meet(heading: string, placed: Placed): Column | null {
    if (this.#ignored.includes(simplify(heading))) return null;
    const column = columnOf(heading);
    if (column && column !== 'remark') return column;
    if (column) remark(`The column ${showHeading(heading)} is not imported.`);
    else {
      const message = `the column ${showHeading(heading)} is unknown, and could be a restriction; rename it, or leave it out with --ignore-column`;
      this.#problems.push({ ...placed, message });
    }
    return null;
  }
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

  const headings = new Headings(flags, problems);
  const rows = readRows(path, flags).flatMap((row, order) => {
    const placed = { place: row.place, order };
    return orProblem(placed, () => [{ placed, values: headings.valuesOf(row, placed) }]);
  });
  const dates = findDateStyle(rows, flags.dateOrder);
  const placeByHash = new Map<string, string>();
  let skipped = 0;
  const entries = rows.flatMap(({ placed, values }) =>
    orProblem(placed, (): Entry[] => {
      const input = toInput(values, dates);
      // Before any row is skipped: a key that one row revokes must not come in by another.
      const earlier = placeByHash.get(input.sha256);
      if (earlier) throw new Failure(`has the same key as ${earlier}`);
      placeByHash.set(input.sha256, placed.place);
      const inactivity = findInactivity(values, dates);
      if (!inactivity) return [{ ...placed, input }];
      if (!flags.skipInactive) throw new Failure(`${inactivity}; remove the row, or add --skip-inactive`);
      skipped += 1;
      return [];
    }),
  );
  return { entries, problems, skipped };
}

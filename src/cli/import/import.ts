import { maxBulkKeys } from '../../keys/inputs.js';
import { countObjects, maxObjects } from '../../size.js';
import { type Api, connect } from '../api.js';
import { Failure } from '../failure.js';
import {
  counted,
  type OutputFlags,
  print,
  progressBar,
  remark,
  shorten,
  showTime,
  table,
} from '../terminal.js';
import { warnOfUnknownNamesIn } from '../warnings.js';
import { type Entry, type FileFlags, type Problem, readKeyFile } from './read-file.js';
import { findStillActive } from './still-active.js';

export type ImportFlags = OutputFlags & FileFlags & { dryRun?: boolean };

interface Report<P> {
  imported: number;
  alreadyPresent: number;
  problems: P[];
}

const mutation = `mutation ($inputs: [ImportApiKeyInput!]!, $dryRun: Boolean!) {
  importApiKeys(inputs: $inputs, dryRun: $dryRun) { imported alreadyPresent problems { index message } }
}`;
/** The server's 1 MiB, less room for the rest of the request. */
const maxBatchBytes = 1_040_000;
const maxBatchObjects = maxObjects - 10;
/** The server prepares one batch while its store works on the other. */
const parallelCalls = 2;
const maxShownProblems = 20;
const sampleSize = 5;

function toBatches(entries: readonly Entry[], problems: Problem[]): Entry[][] {
  const batches: Entry[][] = [];
  let [batchBytes, batchObjects] = [Infinity, 0];
  for (const entry of entries) {
    const bytes = Buffer.byteLength(JSON.stringify(entry.input)) + 1;
    if (bytes > maxBatchBytes) {
      problems.push({ ...entry, message: 'is too large: the limit is 1 MiB' });
      continue;
    }
    const objects = countObjects(entry.input);
    const isTooLarge = batchBytes + bytes > maxBatchBytes || batchObjects + objects > maxBatchObjects;
    if (isTooLarge || batches.at(-1)?.length === maxBulkKeys) {
      batches.push([]);
      [batchBytes, batchObjects] = [0, 0];
    }
    batches.at(-1)?.push(entry);
    batchBytes += bytes;
    batchObjects += objects;
  }
  return batches;
}

/** `settings.scopes.0: …` becomes `scopes, item 1: …`. */
function inFileTerms(message: string): string {
  return message.replace(/^settings\.(\S+):/, (_, path: string) => {
    const steps = path.split('.').map((step) => (/^\d+$/.test(step) ? `item ${Number(step) + 1}` : step));
    return `${steps.join(', ')}:`;
  });
}

/** A dry run goes on to the end, to find every problem. Writing stops at the first. */
async function sendAll(api: Api, batches: readonly Entry[][], dryRun: boolean): Promise<Report<Problem>> {
  const total: Report<Problem> = { imported: 0, alreadyPresent: 0, problems: [] };
  const draw = progressBar(dryRun ? 'Checking' : 'Importing', batches.flat().length);
  const pending = [...batches];
  let done = 0;
  const work = async (): Promise<void> => {
    for (let batch = pending.shift(); batch; batch = pending.shift()) {
      const inputs = batch.map(({ input }) => input);
      const report = await api<Report<{ index: number; message: string }>>(mutation, { inputs, dryRun });
      total.imported += report.imported;
      total.alreadyPresent += report.alreadyPresent;
      for (const { index, message } of report.problems)
        total.problems.push({ ...(batch[index] as Entry), message: inFileTerms(message) });
      if (!dryRun && report.problems.length > 0) pending.length = 0;
      draw((done += batch.length));
    }
  };

  draw(0);
  const workers = Array.from({ length: parallelCalls }, () => work().finally(() => (pending.length = 0)));
  const failed = (await Promise.allSettled(workers)).find((result) => result.status === 'rejected');
  draw(null);
  if (!failed) return total;
  if (!(failed.reason instanceof Failure)) throw failed.reason;
  const state = dryRun
    ? 'Nothing was imported.'
    : `At least ${counted(total.imported, 'key')} came in. Run the same command again to finish.`;
  throw new Failure(`${failed.reason.message}\n${state}`, failed.reason.kind);
}

function problemLines(problems: readonly Problem[]): string[] {
  const hidden = problems.length - maxShownProblems;
  return [
    ...problems.slice(0, maxShownProblems).map(({ place, message }) => `${place}: ${message}`),
    ...(hidden > 0 ? [`… and ${counted(hidden, 'more problem')}; --json lists them all.`] : []),
  ];
}

/** One line for each kind of note, with all of its rows. */
function noteLines(notes: readonly Problem[]): string[] {
  const places = new Map<string, string[]>();
  for (const { message, place } of notes) {
    if (!places.has(message)) places.set(message, []);
    places.get(message)?.push(place);
  }
  return [...places].map(([message, list]) => `${message}: ${list.join(', ')}.`);
}

function sampleLines(sample: readonly Entry['input']['settings'][]): string[] {
  const rows = sample.map(({ name, ownerId, expiresAt, scopes = [] }) => [
    shorten(name, 32),
    ownerId ?? null,
    showTime(expiresAt),
    shorten(scopes.join(' '), 48),
  ]);
  return rows.length > 0 ? [...table([['NAME', 'OWNER', 'EXPIRES', 'SCOPES'], ...rows]), ''] : [];
}

/** One call takes a part of the file, so all parts pass a dry run before any is written. */
export async function importKeys(path: string, flags: ImportFlags): Promise<void> {
  const { dryRun = false } = flags;
  const api = connect();
  const { entries, problems: inFile, skipped, skippedKeys, notes } = readKeyFile(path, flags);
  const batches = toBatches(entries, inFile);
  const checked = await sendAll(api, batches, true);
  const isSound = inFile.length + checked.problems.length === 0;
  const report = isSound && !dryRun ? await sendAll(api, batches, false) : checked;

  const problems = [...inFile, ...report.problems].sort((a, b) => a.order - b.order);
  if (problems.length === 0) for (const note of await findStillActive(skippedKeys)) notes.push(note);
  const imported = isSound ? report.imported : 0;
  const { alreadyPresent } = report;
  // Rows with a problem may have a key in the wrong column, so only a sound file is shown.
  const sample =
    dryRun && isSound ? entries.slice(0, sampleSize).map(({ input }) => input.settings) : undefined;
  const listed = problems.map(({ place, message }) => ({ place, message }));
  const summary = [
    `${dryRun ? 'Would import' : 'Imported'} ${counted(imported, 'key')}`,
    ...(alreadyPresent > 0 ? [`${alreadyPresent.toLocaleString('en-US')} already present`] : []),
    ...(skipped > 0 ? [`${counted(skipped, 'inactive key')} skipped`] : []),
  ];
  if (problems.length === 0 && notes.length > 0) remark(...noteLines(notes));
  if (problems.length === 0) await warnOfUnknownNamesIn(entries.map(({ input }) => input.settings));
  const noted = notes.map(({ place, message }) => ({ place, message }));
  print(flags, { dryRun, imported, alreadyPresent, skipped, notes: noted, problems: listed, sample }, () =>
    problems.length > 0 ? [] : [...sampleLines(sample ?? []), `${summary.join('; ')}.`],
  );
  if (problems.length === 0) return;
  const state =
    imported === 0 ? 'Nothing was imported.' : `${summary[0]} before it; the import is safe to repeat.`;
  throw new Failure(
    [...problemLines(problems), `The file has ${counted(problems.length, 'problem')}. ${state}`].join(
      '\nkeyscope: ',
    ),
    'problemsFound',
  );
}

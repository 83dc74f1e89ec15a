import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage } from '../errors.js';

/** A stamp is a random value that all nodes share for one subject, and that each change to the subject voids. */
export interface Stamps {
  /** The subject's stamp, made if need be. Null while a writer is at work, or where no stamps are kept. */
  readStamp(subject: string): Promise<string | null>;
  /** Voids the stamp, and lets no new one be made until this writer ends. */
  beginChange(subject: string, writer: string): Promise<void>;
  endChange(subject: string, writer: string): Promise<void>;
}

/**
 * How long a node may keep what it read from the store, counted from before the read. It is not an option, because
 * a writer that cannot reach Redis relies on every node having the same value.
 */
export const cacheAgeMs = 10_000;

/** More calls at once could take longer than Redis is given to answer, and so make it look dead. */
const parallelCalls = 500;

async function succeedsForAll(
  subjects: readonly string[],
  call: (subject: string) => Promise<void>,
): Promise<boolean> {
  let succeeded = true;
  for (let start = 0; start < subjects.length; start += parallelCalls) {
    const results = await Promise.allSettled(subjects.slice(start, start + parallelCalls).map(call));
    succeeded &&= results.every(({ status }) => status === 'fulfilled');
  }
  return succeeded;
}

/**
 * Runs a write so that, once this resolves, no node trusts a copy from before it.
 *
 * A node trusts a cached record only while the subject's stamp is the one that it saw before reading the record.
 * The writer voids the stamp before the write, so that its own death leaves nothing stale, and again afterwards, in
 * case Redis was emptied in between. If that last step fails, it waits until every copy has aged out.
 */
export async function writeCoherently<T>(
  stamps: Stamps,
  subjects: readonly string[],
  write: () => Promise<T>,
): Promise<T> {
  const writer = randomUUID();
  const end = (): Promise<boolean> =>
    succeedsForAll(subjects, (subject) => stamps.endChange(subject, writer));
  await succeedsForAll(subjects, (subject) => stamps.beginChange(subject, writer));
  let result: T;
  try {
    result = await write();
  } catch (error) {
    // A write that timed out may still land, so its mark is left to expire.
    if (!isOutage(error)) await end();
    throw error;
  }
  if (!(await end())) await sleep(cacheAgeMs + 100);
  return result;
}

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Supervise } from '../guarded.js';
import { busyTimeoutMs, isBusy } from './database.js';

const busyMsPerTurn = 10;
const longestRetryMs = 50;
const lookups = new Set(['findByHashes', 'findByIds', 'readSettings']);

/** Waits for another process's lock. A store's method is one transaction, or is safe to repeat. */
async function whenFree(call: () => Promise<unknown>): Promise<unknown> {
  const deadline = performance.now() + busyTimeoutMs;
  for (let retryMs = 1; ; retryMs = Math.min(2 * retryMs, longestRetryMs)) {
    try {
      return await call();
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
    }
    await sleep(retryMs);
  }
}

/**
 * SQLite answers at once, so a long chain of calls would never let the event loop serve anyone else. After some work,
 * further calls wait for its next turn. Lookups, which every request needs, never wait.
 */
export function pacing(): Supervise {
  let busyMs = 0;
  let turnEnd: Promise<void> | undefined;
  return async (method, call) => {
    if (lookups.has(method)) return whenFree(call);
    while (busyMs > busyMsPerTurn) await turnEnd;
    turnEnd ??= nextTurn().then(() => {
      busyMs = 0;
      turnEnd = undefined;
    });
    const startedAt = performance.now();
    const result = whenFree(call);
    busyMs += performance.now() - startedAt;
    return result;
  };
}

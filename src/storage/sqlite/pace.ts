import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Supervise } from '../guarded.js';

const busyMsPerTurn = 10;
const lookups = new Set(['findByHashes', 'findByIds', 'readSettings']);

/**
 * SQLite answers at once, so a long chain of calls would never let the event loop serve anyone else. After some work,
 * further calls wait for its next turn. Lookups, which every request needs, never wait.
 */
export function pacing(): Supervise {
  let busyMs = 0;
  let turnEnd: Promise<void> | undefined;
  return async (method, call) => {
    if (lookups.has(method)) return call();
    while (busyMs > busyMsPerTurn) await turnEnd;
    turnEnd ??= nextTurn().then(() => {
      busyMs = 0;
      turnEnd = undefined;
    });
    const startedAt = performance.now();
    const result = call();
    busyMs += performance.now() - startedAt;
    return result;
  };
}

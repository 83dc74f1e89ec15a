import type { Refusal } from '../refusal.js';
import type { GuardedSession } from './execution.js';

/** The last event of a subscription whose key has stopped. The field's guard turns it into an error. */
export class Ended {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    this.refusal = refusal;
  }
}

/**
 * Checks the key again before each event. This is not a generator, whose `return` would wait for an event that may
 * never come and so keep the source open.
 */
export function whileAdmitted(
  session: GuardedSession,
  source: AsyncIterable<unknown>,
): AsyncIterableIterator<unknown> {
  const events = source[Symbol.asyncIterator]();
  const done = { done: true, value: undefined } as const;
  let ended = false;
  const end = async (): Promise<typeof done> => {
    if (!ended) {
      ended = true;
      await events.return?.();
    }
    return done;
  };
  return {
    async next(): Promise<IteratorResult<unknown>> {
      const event = ended ? done : await events.next();
      if (event.done) return event;
      const refusal = await session.recheck();
      if (!refusal) return event;
      await end();
      return { done: false, value: new Ended(refusal) };
    },
    return: end,
    [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
      return this;
    },
  };
}

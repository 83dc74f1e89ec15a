import { withDeadline } from './deadline.js';
import { outage } from './errors.js';
import { errorKind } from './logger.js';
import { isPromise, type MaybePromise } from './maybe-promise.js';

const timeoutMs = 10_000;

/** Runs an extractor, validator, provider or hook. If it throws or hangs, that is an outage, and never an admission. */
export function callHost<T>(name: string, call: () => MaybePromise<T>): T | Promise<T> {
  const failure = (what: string): Error => outage(name, new Error(`${name} ${what}`));
  let result: MaybePromise<T>;
  try {
    result = call();
  } catch (error) {
    throw failure(`threw ${errorKind(error)}`);
  }
  if (!isPromise(result)) return result;
  const answer = Promise.resolve(result).catch((error: unknown) => {
    throw failure(`threw ${errorKind(error)}`);
  });
  return withDeadline(answer, timeoutMs, () => failure(`gave no answer in ${timeoutMs} ms`));
}

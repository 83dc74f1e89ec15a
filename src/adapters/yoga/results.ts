import type { Plan } from '../../directives/plan.js';
import type { MaybePromise } from '../../maybe-promise.js';
import { toClientErrorObjects } from '../../requests/client-errors.js';
import type { Session } from '../../requests/session.js';
import type { Result, Results } from './hooks.js';

export function isStream(results: Results): results is AsyncIterable<Result> {
  return Symbol.asyncIterator in results;
}

/** Not a generator, whose `return` would wait for an event that may never come and so keep the source open. */
export function mapStream(
  stream: AsyncIterable<Result>,
  change: (result: Result) => MaybePromise<Result>,
): AsyncIterableIterator<Result> {
  const source = stream[Symbol.asyncIterator]();
  const mapped: AsyncIterableIterator<Result> = {
    async next() {
      const step = await source.next();
      return step.done ? step : { done: false, value: await change(step.value) };
    },
    return: async () => (await source.return?.()) ?? { done: true, value: undefined },
    [Symbol.asyncIterator]: () => mapped,
  };
  return mapped;
}

export function mapResults(results: Results, change: (result: Result) => Result): Results {
  return isStream(results) ? mapStream(results, change) : change(results);
}

export function toClientResult(result: Result, plan: Plan | null, session: Session | null): Result {
  const { errors, incremental } = result;
  if (!errors && !incremental) return result;
  return {
    ...result,
    ...(errors && { errors: toClientErrorObjects(errors, plan, session) }),
    ...(incremental && { incremental: incremental.map((part) => toClientResult(part, plan, session)) }),
  };
}

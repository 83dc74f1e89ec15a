import { Failure } from '../failure.js';
import type { RateLimit } from '../notation.js';
import type { Column, Values } from './columns.js';
import { rateLimitsIn } from './row-values.js';

export const givenTwice = (name: string): Failure => new Failure(`${name}: two columns give it; remove one`);

/** A system's `convert` has read the row's value of these, so its own answer is final. */
const settledBySystem: readonly Column[] = ['ownerId', 'refillAmount', 'refillInterval'];

/** A key has one limit for each window, so of two the lower holds. */
function together(limits: readonly RateLimit[]): RateLimit[] {
  const lowest = new Map<number, number>();
  for (const { limit, windowSeconds } of limits)
    lowest.set(windowSeconds, Math.min(limit, lowest.get(windowSeconds) ?? limit));
  return [...lowest].map(([windowSeconds, limit]) => ({ limit, windowSeconds }));
}

/** A row's general columns with what its system's own give. Neither may displace the other. */
export function combine(general: Values, converted: Values = {}): Values {
  const values = { ...general };
  for (const [name, value] of Object.entries(converted) as [Column, unknown][]) {
    if (settledBySystem.includes(name) || general[name] === undefined) values[name] = value;
    else if (name === 'rateLimits')
      values.rateLimits = together([converted, general].flatMap((each) => rateLimitsIn(each) ?? []));
    else if (value !== undefined) throw givenTwice(name);
  }
  return values;
}

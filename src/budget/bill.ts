import type { RateLimit } from '../keys/record.js';
import type { WindowCharge } from './counters.js';

/**
 * How a call counts against its caller's rate limits. An `urgent` one finds or stops keys, and draws on the reserve
 * when those limits are used up. A `free` one is paid for by another key.
 */
export type CallKind = 'ordinary' | 'urgent' | 'free';

/** Everything that one operation or route owes. */
export interface Bill {
  readonly call: CallKind;
  readonly fields: readonly WindowCharge[];
  readonly credits: number;
  /** Its estimated cost, or null where cost is not counted. */
  readonly points: number | null;
  /** A signature is accepted once for what changes anything. */
  readonly writes: boolean;
}

/** What an operation owes even if it is invalid or forbidden. */
export const oneCall: Bill = { call: 'ordinary', fields: [], credits: 0, points: null, writes: false };

/** Only `keys:write` makes a call urgent, and no child or token has it: they cannot touch their family's reserve. */
export const reserve: RateLimit = { limit: 60, windowSeconds: 60 };

/** The state of the rate limit that has the least room. */
export interface RateLimitStatus {
  readonly limit: number;
  readonly remaining: number;
  /** When it next has more room. */
  readonly resetAt: Date;
}

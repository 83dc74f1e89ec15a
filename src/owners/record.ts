import {
  type Credits,
  type Notes,
  type RateLimit,
  type RefillInterval,
  storeFormat,
} from '../keys/record.js';

/**
 * What has been added to a plan's credits in one UTC day or month, less what has been spent. The balance is the plan's
 * amount plus this offset, so a change of plan changes the amount and forgets no spending.
 */
export interface Period {
  readonly offset: number;
  readonly endsAt: number;
}

/** An owner's settings. Null follows its plan. An owner that has no record has `blankOwner`'s. */
export interface OwnerRecord extends Notes {
  readonly format: number;
  readonly id: string;
  readonly name: string | null;
  readonly plan: string | null;
  readonly enabled: boolean;
  readonly rateLimits: readonly RateLimit[] | null;
  readonly costLimits?: readonly RateLimit[] | null;
  readonly maxCost?: number | null;
  readonly credits: Credits | null;
  /** JSON text. */
  readonly metadata: string | null;
  /** Both are kept, whichever the plan refills by, since the next plan may refill by the other. */
  readonly periods: Readonly<Record<RefillInterval, Period>>;
  /** What had been spent at a top-up, where a downgrade had left that above the plan's amount. It is not owed. */
  readonly overspent: {
    readonly amount: number;
    readonly interval: RefillInterval;
    readonly until: number;
  } | null;
}

export const intervals = ['DAY', 'MONTH'] as const;

export function blankOwner(id: string): OwnerRecord {
  const period = { offset: 0, endsAt: 0 };
  return {
    format: storeFormat,
    id,
    name: null,
    plan: null,
    enabled: true,
    rateLimits: null,
    credits: null,
    metadata: null,
    periods: { DAY: period, MONTH: period },
    overspent: null,
  };
}

/** What an owner's stamp, windows and usage are kept under. No key's id starts like this. */
export function ownerSubject(id: string): string {
  return `owner:${encodeURIComponent(id)}`;
}

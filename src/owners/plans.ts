import { z } from 'zod';
import { maxCostSchema, rateLimitsSchema, scopesSchema } from '../keys/inputs.js';
import type { LimitName, Limits, RateLimit, RefillInterval } from '../keys/record.js';
import { maxCredits } from '../keys/store.js';
import type { OwnerRecord } from './record.js';

/** What the owners on one plan get. An omitted setting restricts nothing. */
export interface OwnerPlan {
  /** A ceiling on every key of the owner, apart from the management scopes. */
  scopes?: readonly string[];
  /** Shared by all the owner's keys, in place of their default ones. Empty is unlimited. */
  rateLimits?: readonly RateLimit[];
  /** The same for points of query cost. */
  costLimits?: readonly RateLimit[];
  /** The most that one operation may cost. */
  maxCost?: number;
  /** Shared by all the owner's keys. */
  credits?: { refillAmount: number; refillInterval: RefillInterval };
  /** How many keys may be neither revoked nor expired. */
  maxKeys?: number;
}

export const planSchema = z
  .strictObject({
    scopes: scopesSchema,
    rateLimits: rateLimitsSchema,
    costLimits: rateLimitsSchema,
    maxCost: maxCostSchema,
    credits: z.strictObject({
      refillAmount: z.int().min(1).max(maxCredits),
      refillInterval: z.enum(['DAY', 'MONTH']),
    }),
    maxKeys: z.int().min(0).max(maxCredits),
  })
  .partial();

export interface Plans {
  readonly byName: ReadonlyMap<string, OwnerPlan>;
  readonly defaultPlan: string | null;
}

/** What holds for an owner: its own settings, and its plan's where it has none. */
export interface Terms {
  readonly record: OwnerRecord;
  readonly plan: string | null;
  /** The configuration no longer names its plan. Its keys are refused, and it can have no more. */
  readonly isPlanGone: boolean;
  readonly scopes: readonly string[] | null;
  readonly rateLimits: readonly RateLimit[] | null;
  readonly costLimits: readonly RateLimit[] | null;
  readonly maxCost: number | null;
  readonly maxKeys: number | null;
  /** They count only where the record has no credits of its own. */
  readonly planCredits: OwnerPlan['credits'] | null;
}

const nothing: OwnerPlan = { scopes: [], maxKeys: 0 };

export function termsOf(record: OwnerRecord, { byName, defaultPlan }: Plans): Terms {
  const name = record.plan ?? defaultPlan;
  const plan = name === null ? {} : (byName.get(name) ?? nothing);
  return {
    record,
    plan: name,
    isPlanGone: plan === nothing,
    scopes: plan.scopes ?? null,
    rateLimits: record.rateLimits ?? plan.rateLimits ?? null,
    costLimits: record.costLimits ?? plan.costLimits ?? null,
    maxCost: record.maxCost ?? plan.maxCost ?? null,
    maxKeys: plan.maxKeys ?? null,
    planCredits: plan.credits ?? null,
  };
}

/** Where an owner has limits of one of these kinds, a key that names none of that kind has none of its own. */
export function replacedDefaults(
  terms: Pick<Terms, LimitName>,
  names: readonly LimitName[],
): Partial<Limits> {
  return Object.fromEntries(names.filter((name) => terms[name] !== null).map((name) => [name, []]));
}

import { badInput } from '../errors.js';
import type { Credits, Notes, RefillInterval } from './record.js';
import { spendFrom } from './spender.js';
import type { KeyStore } from './store.js';

/** The start of the next UTC day or month. */
export function nextRefillAt(interval: RefillInterval, now: number): number {
  const date = new Date(now);
  return interval === 'DAY'
    ? Date.UTC(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate() + 1)
    : Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}

/** Refills are written when the balance next changes, so a reader applies a due one itself. */
export function remainingOf({ remaining, refill }: Credits, now: number): number {
  return refill && refill.dueAt <= now ? Math.max(remaining, refill.amount) : remaining;
}

/** Credits that can be spent: a key's, an owner's own, or those of its plan. The store decides each step. */
export interface Balance {
  readonly holder: 'key' | 'owner';
  readonly id: string;
  readonly refill: { readonly amount: number; readonly interval: RefillInterval } | null;
  /** Writes a refill that has fallen due. */
  renew(now: number): Promise<void>;
  /** False where the result would leave the range from 0 to `maxCredits`. */
  add(amount: number): Promise<boolean>;
  /** For a request. It shares its write with others. False where too few are left. */
  spend(credits: number): Promise<boolean>;
}

/** `credits` may be stale. */
export function storedBalance(
  holder: Balance['holder'],
  store: Pick<KeyStore, 'addCredits' | 'spendCredits' | 'refillCredits'>,
  id: string,
  { refill }: Credits,
): Balance {
  return {
    holder,
    id,
    refill,
    async renew(now) {
      if (refill && refill.dueAt <= now)
        await store.refillCredits(id, refill.dueAt, refill.amount, nextRefillAt(refill.interval, now));
    },
    add: (amount) => store.addCredits(id, amount),
    spend: (credits) => spendFrom(store, { id, credits }),
  };
}

/** To store with a balance that is set. */
export function topUpOf(credits: Credits | null | undefined, at: number): Notes {
  return credits ? { topUp: { amount: credits.remaining, at } } : {};
}

/** An administrator's change. Nodes never trust a cached balance, so there is nothing to tell them. */
export async function adjustBalance(
  store: Pick<KeyStore, 'annotate'>,
  balance: Balance,
  by: number,
  before: number,
  now: number,
): Promise<void> {
  await balance.renew(now);
  if (!(await balance.add(by)))
    throw badInput('by', `the balance would ${by < 0 ? 'fall below 0' : 'pass 2,147,483,647'}`);
  if (by > 0) await store.annotate(balance.id, { topUp: { amount: before + by, at: now } });
}

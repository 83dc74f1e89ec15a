import type { Credits, RefillInterval } from './record.js';
import type { KeyStore } from './store.js';

/** The start of the next UTC day or month. */
export function nextRefillAt(interval: RefillInterval, now: number): number {
  const date = new Date(now);
  return interval === 'DAY'
    ? Date.UTC(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate() + 1)
    : Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}

/** Refills are written when the balance next changes, so a reader applies a due one itself. */
export function balanceOf({ remaining, refill }: Credits, now: number): number {
  return refill && refill.dueAt <= now ? Math.max(remaining, refill.amount) : remaining;
}

/** Applies a due refill, then adds `amount`. `credits` may be stale: the store decides both steps. */
export async function changeBalance(
  store: KeyStore,
  id: string,
  { refill }: Credits,
  amount: number,
  now: number,
): Promise<boolean> {
  if (refill && refill.dueAt <= now) {
    await store.refillCredits(id, refill.dueAt, refill.amount, nextRefillAt(refill.interval, now));
  }
  return store.addCredits(id, amount);
}

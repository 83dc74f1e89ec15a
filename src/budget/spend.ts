import { changeBalance, nextRefillAt } from '../keys/credits.js';
import type { Credits } from '../keys/record.js';
import { AbandonedCall, type KeyStore } from '../keys/store.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';

/** Takes credits from a key's balance, or says why not. An outage throws. */
export async function spendCredits(
  store: KeyStore,
  keyId: string,
  credits: Credits,
  cost: number,
  now: number,
): Promise<Refusal | null> {
  try {
    if (await changeBalance(store, keyId, credits, -cost, now)) return null;
  } catch (error) {
    const { cause } = error as Error;
    // The request gets its 503 now. If the write lands later, it is taken back.
    if (cause instanceof AbandonedCall) {
      cause.reply.then((spent) => spent === true && store.addCredits(keyId, cost)).catch(() => undefined);
    }
    throw error;
  }
  const { refill } = credits;
  return refill && refill.amount >= cost
    ? refuseFor('CREDITS_EXHAUSTED', nextRefillAt(refill.interval, now) - now)
    : refuse('CREDITS_EXHAUSTED');
}

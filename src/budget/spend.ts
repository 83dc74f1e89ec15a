import { type Balance, nextRefillAt } from '../keys/credits.js';
import { AbandonedCall } from '../keys/store.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';

const ownerHasTooFew =
  "This key's owner has too few credits left. Wait for the refill, change the plan, or ask the API's operator for more.";

/** Takes credits from a balance, or says why not. An outage throws. */
export async function spendCredits(balance: Balance, cost: number, now: number): Promise<Refusal | null> {
  await balance.renew(now);
  try {
    if (await balance.add(-cost)) return null;
  } catch (error) {
    const { cause } = error as Error;
    // The request gets its 503 now. If the write lands later, it is taken back.
    if (cause instanceof AbandonedCall) {
      cause.reply.then((spent) => spent === true && balance.add(cost)).catch(() => undefined);
    }
    throw error;
  }
  const { refill, holder } = balance;
  const message = holder === 'owner' ? ownerHasTooFew : undefined;
  return refill && refill.amount >= cost
    ? refuseFor('CREDITS_EXHAUSTED', nextRefillAt(refill.interval, now) - now, message)
    : refuse('CREDITS_EXHAUSTED', message);
}

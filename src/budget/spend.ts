import { type Balance, nextRefillAt } from '../keys/credits.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';

const ownerHasTooFew =
  "This key's owner has too few credits left. Wait for the refill, change the plan, or ask the API's operator for more.";

/** Takes credits from a balance, or says why not. An outage throws. */
export async function spendCredits(balance: Balance, cost: number, now: number): Promise<Refusal | null> {
  await balance.renew(now);
  if (await balance.spend(cost)) return null;
  const { refill, holder } = balance;
  if (refill && refill.amount < cost) {
    const tooDear = `This call costs ${cost} credits, and a refill gives only ${refill.amount}. Ask for less, or ask the API's operator for more.`;
    return refuse('CREDITS_EXHAUSTED', tooDear);
  }
  const message = holder === 'owner' ? ownerHasTooFew : undefined;
  return refill
    ? refuseFor('CREDITS_EXHAUSTED', nextRefillAt(refill.interval, now) - now, message)
    : refuse('CREDITS_EXHAUSTED', message);
}

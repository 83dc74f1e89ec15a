import type { mongo } from 'mongoose';
import { maxCredits } from '../../keys/store.js';
import { briefWrite, type Collections } from './collections.js';

const writeConcernTimeout = 64;

function wasAppliedUnconfirmed(error: unknown): boolean {
  const { code, result } = error as Partial<mongo.MongoWriteConcernError>;
  return code === writeConcernTimeout && result?.n === 1;
}

/** Where a balance is kept: `base` plus the first of `fields`. The others move with that one. */
export interface BalancePlace {
  readonly fields: readonly [string, ...string[]];
  readonly base: number;
}

const ownCredits: BalancePlace = { fields: ['credits.remaining'], base: 0 };

type Holders = Collections['keys' | 'owners'];

/**
 * A charge that the primary applied and no majority confirmed fails its request, so it is taken back. That happens at
 * once, on the primary that holds it: after a failover the charge may be gone, and a refund would be a gift.
 */
export async function addToBalance(
  holders: Holders,
  id: string,
  amount: number,
  { fields, base } = ownCredits,
): Promise<boolean> {
  const add = (credits: number, options: mongo.UpdateOptions): Promise<mongo.UpdateResult> =>
    holders.updateOne(
      {
        _id: id,
        [fields[0]]: credits < 0 ? { $gte: -credits - base } : { $lte: maxCredits - credits - base },
      },
      { $inc: Object.fromEntries(fields.map((field) => [field, credits])) },
      options,
    );
  try {
    return (await add(amount, briefWrite)).matchedCount === 1;
  } catch (error) {
    if (amount < 0 && wasAppliedUnconfirmed(error)) await add(-amount, { writeConcern: { w: 1 } });
    throw error;
  }
}

export async function refillBalance(
  holders: Holders,
  id: string,
  dueAt: number,
  amount: number,
  nextDueAt: number,
): Promise<void> {
  await holders.updateOne(
    { _id: id, 'credits.refill.dueAt': dueAt },
    { $max: { 'credits.remaining': amount }, $set: { 'credits.refill.dueAt': nextDueAt } },
  );
}

import type { mongo } from 'mongoose';
import { maxCredits } from '../../keys/store.js';
import { briefWrite, type Collections } from './collections.js';

const writeConcernTimeout = 64;

function wasAppliedUnconfirmed(error: unknown): boolean {
  const { code, result } = error as Partial<mongo.MongoWriteConcernError>;
  return code === writeConcernTimeout && result?.n === 1;
}

/**
 * A charge that the primary applied and no majority confirmed fails its request, so it is taken back. That happens at
 * once, on the primary that holds it: after a failover the charge may be gone, and a refund would be a gift.
 */
export async function addToBalance(keys: Collections['keys'], id: string, amount: number): Promise<boolean> {
  const add = (credits: number, options: mongo.UpdateOptions): Promise<mongo.UpdateResult> =>
    keys.updateOne(
      { _id: id, 'credits.remaining': { $gte: -credits, $lte: maxCredits - credits } },
      { $inc: { 'credits.remaining': credits } },
      options,
    );
  try {
    return (await add(amount, briefWrite)).matchedCount === 1;
  } catch (error) {
    if (amount < 0 && wasAppliedUnconfirmed(error)) await add(-amount, { writeConcern: { w: 1 } });
    throw error;
  }
}

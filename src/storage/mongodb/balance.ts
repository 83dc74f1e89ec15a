import type { mongo } from 'mongoose';
import { maxCredits, type PlanAmount, type Spend } from '../../keys/store.js';
import { briefWrite } from './collections.js';

const writeConcernTimeout = 64;
const immutableField = 66;

interface Change {
  readonly filter: mongo.Document;
  readonly update: mongo.Document;
}

/** The keys' collection, or the owners'. */
export interface Holders {
  updateOne(
    filter: mongo.Document,
    update: mongo.Document,
    options?: mongo.UpdateOptions,
  ): Promise<{ matchedCount: number }>;
  bulkWrite(writes: readonly { updateOne: Change }[], options: mongo.BulkWriteOptions): Promise<unknown>;
}

/** A plan's balance is its amount plus the offset of its period. The other period's offset moves with that one. */
function changeOf(id: string, amount: number, plan: PlanAmount | undefined): Change {
  const field = plan ? `periods.${plan.interval}.offset` : 'credits.remaining';
  const base = plan?.amount ?? 0;
  return {
    filter: {
      _id: id,
      [field]: amount < 0 ? { $gte: -amount - base } : { $lte: maxCredits - amount - base },
    },
    update: {
      $inc: plan ? { 'periods.DAY.offset': amount, 'periods.MONTH.offset': amount } : { [field]: amount },
    },
  };
}

/**
 * A charge that the primary applied and no majority confirmed fails its request, so it is taken back. That happens at
 * once, on the primary that holds it: after a failover the charge may be gone, and a refund would be a gift.
 */
async function takeBack(holders: Holders, spends: readonly Spend[]): Promise<void> {
  if (spends.length === 0) return;
  const writes = spends.map(({ id, credits, plan }) => ({ updateOne: changeOf(id, credits, plan) }));
  await holders.bulkWrite(writes, { ordered: false, writeConcern: { w: 1 } });
}

export async function addToBalance(
  holders: Holders,
  id: string,
  amount: number,
  plan?: PlanAmount,
): Promise<boolean> {
  const { filter, update } = changeOf(id, amount, plan);
  try {
    return (await holders.updateOne(filter, update, briefWrite)).matchedCount === 1;
  } catch (error) {
    const { code, result } = error as Partial<mongo.MongoWriteConcernError>;
    if (amount < 0 && code === writeConcernTimeout && result?.n === 1)
      await takeBack(holders, [{ id, credits: -amount, plan }]);
    throw error;
  }
}

/**
 * A bulk write says how many of its updates matched, and not which. It does say which failed. So each is an upsert whose
 * insert can never succeed, since it would change the id: a spend that finds too little is an error at its place.
 */
export async function spendFromBalances(holders: Holders, spends: readonly Spend[]): Promise<boolean[]> {
  const [only] = spends;
  if (only && spends.length === 1) return [await addToBalance(holders, only.id, -only.credits, only.plan)];
  const writes = spends.map(({ id, credits, plan }) => {
    const { filter, update } = changeOf(id, -credits, plan);
    return { updateOne: { filter, update: { ...update, $setOnInsert: { _id: `${id}!` } }, upsert: true } };
  });
  try {
    await holders.bulkWrite(writes, { ordered: false, ...briefWrite });
    return spends.map(() => true);
  } catch (error) {
    const { result } = error as Partial<mongo.MongoBulkWriteError>;
    const failures = result?.getWriteErrors() ?? [];
    // Without an answer for each, as after a lost connection, it is not known what was taken.
    if (!result || result.matchedCount + failures.length !== spends.length) throw error;
    const failed = new Set(failures.map(({ index }) => index));
    const spent = spends.map((_, index) => !failed.has(index));
    const unconfirmed = result.getWriteConcernError();
    if (!unconfirmed && failures.every(({ code }) => code === immutableField)) return spent;
    if (!unconfirmed || unconfirmed.code === writeConcernTimeout)
      await takeBack(
        holders,
        spends.filter((_, index) => spent[index]),
      );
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

import type { Notes, RefillInterval } from '../../keys/record.js';
import type { PlanAmount, Spend, Unchanged } from '../../keys/store.js';
import type { OwnerRecord } from '../../owners/record.js';
import type { OwnerListing, OwnerPatch, OwnerStore } from '../../owners/store.js';
import { foldName, knownRecord } from '../durable.js';
import { addToBalance, refillBalance, spendFromBalances } from './balance.js';
import { type Collections, duplicatesIn, type OwnerDocument, startingWith } from './collections.js';
import { isLow } from './indexes.js';
import { latestLowFirst, writeNotes } from './notes.js';

/** Entries of the keys' index in one read. Each read begins past the last owner, however many keys that has. */
const entriesAtOnce = 500;

function toRecord({ _id, foldedName, ...rest }: OwnerDocument): OwnerRecord {
  return knownRecord({ ...rest, id: _id });
}

const leaseIds = (ids: readonly string[]): `lease:${string}`[] => ids.map((id) => `lease:${id}` as const);

export class MongoOwnerStore implements OwnerStore {
  readonly #owners: Collections['owners'];
  readonly #keys: Collections['keys'];
  readonly #settings: Collections['settings'];

  constructor({ owners, keys, settings }: Collections) {
    this.#owners = owners;
    this.#keys = keys;
    this.#settings = settings;
  }

  async insert({ id, ...rest }: OwnerRecord): Promise<void> {
    const $setOnInsert = { ...rest, foldedName: rest.name && foldName(rest.name) };
    await this.#owners.updateOne({ _id: id }, { $setOnInsert }, { upsert: true });
  }

  async findByIds(ids: readonly string[]): Promise<OwnerRecord[]> {
    return (await this.#owners.find({ _id: { $in: ids } }).toArray()).map(toRecord);
  }

  async list({ search, plan, after, limit }: OwnerListing): Promise<OwnerRecord[]> {
    const filter = {
      _id: { $gt: after },
      ...(plan !== undefined && { plan }),
      ...(search && { $or: [{ _id: startingWith(search) }, { foldedName: startingWith(foldName(search)) }] }),
    };
    const cursor = this.#owners.find(filter, { sort: { _id: 1 }, limit });
    return (await cursor.toArray()).map(toRecord);
  }

  async listIdsInKeys({ search, after, limit }: OwnerListing): Promise<string[]> {
    const ids: string[] = [];
    while (ids.length < limit) {
      const ownerId = { $gt: ids.at(-1) ?? after, ...(search && startingWith(search)) };
      const options = {
        projection: { _id: 0, ownerId: 1 },
        sort: { ownerId: 1 },
        limit: entriesAtOnce,
      } as const;
      const entries = await this.#keys.find<{ ownerId: string }>({ ownerId }, options).toArray();
      ids.push(...new Set(entries.map((entry) => entry.ownerId)));
      if (entries.length < entriesAtOnce) break;
    }
    return ids.slice(0, limit);
  }

  async measureKeys(ids: readonly string[], now: number): Promise<Map<string, number>> {
    const $match = { ownerId: { $in: ids }, revokedAt: null, expiresAt: { $not: { $lte: now } } };
    const $group = { _id: '$ownerId', count: { $sum: 1 } };
    const rows = await this.#keys
      .aggregate<{ _id: string; count: number }>([{ $match }, { $group }])
      .toArray();
    return new Map(rows.map(({ _id, count }) => [_id, count]));
  }

  async update(id: string, { refill, ...patch }: OwnerPatch): Promise<OwnerRecord | null> {
    const $set = {
      ...patch,
      ...(refill !== undefined && { 'credits.refill': refill }),
      ...(patch.name !== undefined && { foldedName: patch.name && foldName(patch.name) }),
    };
    const filter = { _id: id, ...(refill !== undefined && { credits: { $ne: null } }) };
    const before = await this.#owners.findOneAndUpdate(filter, { $set }, { returnDocument: 'before' });
    return before && toRecord(before);
  }

  addCredits(id: string, amount: number, plan?: PlanAmount): Promise<boolean> {
    return addToBalance(this.#owners, id, amount, plan);
  }

  spendCredits(spends: readonly Spend[]): Promise<boolean[]> {
    return spendFromBalances(this.#owners, spends);
  }

  refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void> {
    return refillBalance(this.#owners, id, dueAt, amount, nextDueAt);
  }

  annotate(id: string, notes: Notes, ifStill?: Unchanged): Promise<boolean> {
    return writeNotes(this.#owners, id, notes, ifStill);
  }

  async findLow(limit: number): Promise<OwnerRecord[]> {
    return (await this.#owners.find(isLow, { ...latestLowFirst, limit }).toArray()).map(toRecord);
  }

  async renewPeriod(id: string, interval: RefillInterval, now: number, endsAt: number): Promise<void> {
    const period = `periods.${interval}`;
    await this.#owners.updateOne(
      { _id: id, [`${period}.endsAt`]: { $lte: now } },
      { $max: { [`${period}.offset`]: 0 }, $set: { [`${period}.endsAt`]: endsAt } },
    );
  }

  /** The unique id decides. What went in beside a lease that was taken is taken out again. */
  async takeLease(ids: readonly string[], holder: string, now: number, until: number): Promise<boolean> {
    const writes = leaseIds(ids).map((_id) => ({
      updateOne: {
        filter: { _id, until: { $lte: now } },
        update: { $set: { value: holder, until } },
        upsert: true,
      },
    }));
    const taken = await this.#settings.bulkWrite(writes, { ordered: false }).then(() => [], duplicatesIn);
    if (taken.length > 0 && taken.length < ids.length) await this.endLease(ids, holder);
    return taken.length === 0;
  }

  async endLease(ids: readonly string[], holder: string): Promise<void> {
    await this.#settings.deleteMany({ _id: { $in: leaseIds(ids) }, value: holder });
  }
}

import type { mongo } from 'mongoose';
import { type ApiKeyStatus, firstFormat, type KeyRecord, type Notes } from '../../keys/record.js';
import {
  allLargeFields,
  defaultSettings,
  type KeyListing,
  type KeyPatch,
  type KeyStore,
  type LargeField,
  type Settings,
  type Spend,
  type Unchanged,
} from '../../keys/store.js';
import { foldName, knownRecord, positionBound, withOmitted } from '../durable.js';
import { nameTails } from '../name-tails.js';
import { addToBalance, refillBalance, spendFromBalances } from './balance.js';
import { type Collections, duplicatesIn, type KeyDocument, startingWith } from './collections.js';
import { isLow } from './indexes.js';
import { latestLowFirst, writeNotes } from './notes.js';

type Filter = mongo.Filter<KeyDocument>;

const namesAtOnce = 500;

function toRecord({ _id, foldedName, nameTails, ...rest }: KeyDocument): KeyRecord {
  return knownRecord(Object.assign(rest, { id: _id }));
}

/** Never an empty list, which the index would keep among the documents that have none yet. */
function searchFields(name: string): Pick<KeyDocument, 'foldedName' | 'nameTails'> {
  const tails = nameTails(name);
  return { foldedName: foldName(name), nameTails: tails.length > 0 ? tails : [''] };
}

function without(omit: readonly LargeField[] = []): { projection?: Record<string, 0> } {
  return omit.length > 0 ? { projection: Object.fromEntries(omit.map((field) => [field, 0])) } : {};
}

function statusFilter(status: ApiKeyStatus, now: number): Filter {
  if (status === 'REVOKED') return { revokedAt: { $gte: 0 } };
  if (status === 'EXPIRED') return { revokedAt: null, expiresAt: { $lte: now } };
  return { revokedAt: null, enabled: status === 'ACTIVE', $nor: [{ expiresAt: { $lte: now } }] };
}

function toFilter(listing: KeyListing): Filter {
  const when = <T>(value: T | null | undefined, filter: (value: T) => Filter): Filter[] =>
    value == null ? [] : [filter(value)];
  const parts = [
    ...when(positionBound(listing), (before) => ({ position: { $lt: before } })),
    ...when(listing.ownerId, (ownerId) => ({ ownerId })),
    ...when(listing.parentId, (parentId) => ({ parentId })),
    ...when(listing.createdBy, (createdBy) => ({ createdBy })),
    ...when(listing.environment, (environment) => ({ environment })),
    ...when(listing.scope, (scope) => ({ scopes: scope })),
    ...when(listing.sha256, (hash) => ({ 'secrets.hash': hash })),
    ...when(listing.status, (status) => statusFilter(status, listing.now)),
    ...when(listing.search || null, (text) => ({
      $or: [
        { foldedName: startingWith(foldName(text)) },
        { nameTails: { $elemMatch: startingWith(foldName(text)) } },
        { hint: startingWith(text) },
        { _id: startingWith(text) },
      ],
    })),
    ...when(listing.expiresBefore, (time) => ({ expiresAt: { $lt: time } })),
    ...when(listing.unusedSince, (time) => ({ $nor: [{ lastUsedAt: { $gte: time } }] })),
    ...when(listing.notRotatedSince, (time) => ({ $nor: [{ rotatedAt: { $gte: time } }] })),
  ];
  return { $and: [...parts, { tombstone: { $exists: false } }] };
}

export class MongoKeyStore implements KeyStore {
  readonly #keys: Collections['keys'];
  readonly #settings: Collections['settings'];

  constructor({ keys, settings }: Collections) {
    this.#keys = keys;
    this.#settings = settings;
  }

  /** A standalone server has no transactions, so what went in before a failure is taken out again. */
  async insert(records: readonly KeyRecord[]): Promise<boolean> {
    const undo = (written: readonly KeyRecord[]): Promise<unknown> =>
      this.#keys.deleteMany({ position: { $in: written.map(({ position }) => position) } });
    const documents = records.map(({ id, ...rest }) => ({
      _id: id,
      ...rest,
      ...searchFields(rest.name),
    }));
    const [firstTaken] = await this.#keys
      .insertMany(documents, { ordered: true })
      .then(() => [], duplicatesIn)
      .catch((error: unknown) => {
        // The answer does not wait for a store that has just failed.
        undo(records).catch(() => undefined);
        throw error;
      });
    if (firstTaken === undefined) return true;
    await undo(records.slice(0, firstTaken));
    return false;
  }

  findByIds(ids: readonly string[], omit?: readonly LargeField[]): Promise<KeyRecord[]> {
    return this.#findAny('_id', ids, omit);
  }

  findByHashes(hashes: readonly string[]): Promise<KeyRecord[]> {
    return this.#findAny('secrets.hash', hashes);
  }

  async list(listing: KeyListing): Promise<KeyRecord[]> {
    const { limit, omit } = listing;
    const cursor = this.#keys.find(toFilter(listing), {
      sort: { position: -1 },
      limit,
      batchSize: limit,
      ...without(omit),
    });
    return (await cursor.toArray()).map((document) => withOmitted(toRecord(document), listing.omit));
  }

  measure(listing: KeyListing): Promise<number> {
    return this.#keys.countDocuments(toFilter(listing), { limit: listing.limit });
  }

  async measureChildren(parentId: string): Promise<{ count: number; bytes: number }> {
    const $group = { _id: null, count: { $sum: 1 }, bytes: { $sum: { $bsonSize: '$$ROOT' } } };
    const totals = await this.#keys
      .aggregate<{ count: number; bytes: number }>([{ $match: { parentId } }, { $group }])
      .next();
    return { count: totals?.count ?? 0, bytes: totals?.bytes ?? 0 };
  }

  async indexNames(): Promise<boolean> {
    const unindexed = { nameTails: { $exists: false } };
    const documents = await this.#keys
      .find(unindexed, { projection: { name: 1 }, limit: namesAtOnce })
      .toArray();
    if (documents.length === 0) return false;
    const writes = documents.map(({ _id, name }) => ({
      updateOne: { filter: { _id, name }, update: { $set: searchFields(name) } },
    }));
    await this.#keys.bulkWrite(writes, { ordered: false });
    return true;
  }

  async update(id: string, revision: number, { refill, ...patch }: KeyPatch): Promise<KeyRecord | null> {
    const $set = {
      ...patch,
      ...(refill !== undefined && { 'credits.refill': refill }),
      ...(patch.name !== undefined && searchFields(patch.name)),
      revision: revision + 1,
    };
    const document = await this.#keys.findOneAndUpdate(
      { _id: id, revision },
      { $set },
      { returnDocument: 'after' },
    );
    return document && toRecord(document);
  }

  async remove(id: string, revision: number): Promise<boolean> {
    return (await this.#keys.deleteOne({ _id: id, revision })).deletedCount === 1;
  }

  addCredits(id: string, amount: number): Promise<boolean> {
    return addToBalance(this.#keys, id, amount);
  }

  spendCredits(spends: readonly Spend[]): Promise<boolean[]> {
    return spendFromBalances(this.#keys, spends);
  }

  refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void> {
    return refillBalance(this.#keys, id, dueAt, amount, nextDueAt);
  }

  annotate(id: string, notes: Notes, ifStill?: Unchanged): Promise<boolean> {
    return writeNotes(this.#keys, id, notes, ifStill);
  }

  findByExpiry(
    warning: Notes['expiryWarning'],
    from: number,
    until: number,
    limit: number,
  ): Promise<KeyRecord[]> {
    const filter = { expiryWarning: warning, expiresAt: { $gt: Math.max(0, from), $lte: until } };
    return this.#findSmall(filter, { limit, hint: { expiryWarning: 1, expiresAt: 1 } });
  }

  findExpiring(from: number, until: number, limit: number, ownerId?: string): Promise<KeyRecord[]> {
    const filter = { ownerId, revokedAt: null, enabled: true, expiresAt: { $gt: from, $lte: until } };
    return this.#findSmall(filter, { sort: { expiresAt: 1 }, limit });
  }

  findLow(limit: number, ownerId?: string): Promise<KeyRecord[]> {
    const ofOwner = ownerId !== undefined && { hint: { ownerId: 1, lowSince: -1 } };
    return this.#findSmall({ ...isLow, ownerId }, { ...latestLowFirst, ...ofOwner, limit });
  }

  async markUsed(times: ReadonlyMap<string, number>): Promise<void> {
    if (times.size === 0) return;
    await this.#keys.bulkWrite(
      [...times].map(([_id, lastUsedAt]) => ({
        updateOne: { filter: { _id }, update: { $max: { lastUsedAt } } },
      })),
      { ordered: false },
    );
  }

  async readSettings(): Promise<Settings> {
    const stored = await this.#settings.findOne({ _id: 'settings' }, { projection: { _id: 0, format: 0 } });
    return { ...defaultSettings, ...stored };
  }

  async writeSettings(patch: Partial<Settings>, format = firstFormat): Promise<void> {
    await this.#settings.updateOne(
      { _id: 'settings' },
      { ...(Object.keys(patch).length > 0 && { $set: patch }), $max: { format } },
    );
  }

  async #findSmall(filter: Filter, options: mongo.FindOptions): Promise<KeyRecord[]> {
    const documents = await this.#keys.find(filter, { ...options, ...without(allLargeFields) }).toArray();
    return documents.map((document) => withOmitted(toRecord(document), allLargeFields));
  }

  async #findAny(
    field: '_id' | 'secrets.hash',
    values: readonly string[],
    omit?: readonly LargeField[],
  ): Promise<KeyRecord[]> {
    if (values.length === 1) {
      const document = await this.#keys.findOne({ [field]: values[0] }, without(omit));
      return document ? [withOmitted(toRecord(document), omit)] : [];
    }
    const documents = await this.#keys.find({ [field]: { $in: values } }, without(omit)).toArray();
    return documents.map((document) => withOmitted(toRecord(document), omit));
  }
}

import type { ActivityStore, EventListing, UsageRecord } from '../../activity/store.js';
import type { EventRecord } from '../../keys/dependencies.js';
import { type Collections, duplicatesIn } from './collections.js';

/** A row remembers this many batches, enough for other nodes to write to it between a timeout and its retry. */
const rememberedBatches = 8;
const pruneBatch = 5000;

export class MongoActivityStore implements ActivityStore {
  readonly #events: Collections['events'];
  readonly #usage: Collections['usage'];

  constructor({ events, usage }: Collections) {
    this.#events = events;
    this.#usage = usage;
  }

  async appendEvents(events: readonly EventRecord[]): Promise<EventRecord[]> {
    const documents = events.map(({ id, ...rest }) => ({ _id: id, ...rest }));
    const repeats = await this.#events.insertMany(documents, { ordered: false }).then(() => [], duplicatesIn);
    return events.filter((_, index) => !(repeats as number[]).includes(index));
  }

  async listEvents({
    keyId,
    ownerId,
    type,
    from,
    before,
    limit,
    omitDetails,
  }: EventListing): Promise<EventRecord[]> {
    const filter = { keyId, ownerId, type, _id: { $gte: from, $lt: before } };
    const documents = await this.#events
      .find(filter, { sort: { _id: -1 }, limit, ...(omitDetails && { projection: { details: 0 } }) })
      .toArray();
    return documents.map(({ _id, ...rest }) => ({ id: _id, ...rest, details: rest.details ?? null }));
  }

  /**
   * A row that has this batch fails the filter, and the unique index then refuses the upsert. So does a row that
   * another node is creating at the same moment, which is why refused rows get a second try.
   */
  async addUsage(batchId: string, usage: readonly UsageRecord[]): Promise<void> {
    const refused = await this.#upsertUsage(batchId, usage);
    await this.#upsertUsage(batchId, refused);
  }

  readUsage(keyId: string, since: number, until: number): Promise<UsageRecord[]> {
    const options = { sort: { hour: 1 }, projection: { _id: 0, batches: 0 } } as const;
    return this.#usage.find({ keyId, hour: { $gte: since, $lt: until } }, options).toArray();
  }

  async prune(eventsBefore: string, usageBefore: number): Promise<void> {
    await deleteInBatches(this.#events as never, { _id: { $lt: eventsBefore } });
    await deleteInBatches(this.#usage, { hour: { $lt: usageBefore } });
  }

  async #upsertUsage(batchId: string, usage: readonly UsageRecord[]): Promise<UsageRecord[]> {
    if (usage.length === 0) return [];
    const writes = usage.map(({ keyId, hour, scopes, ...counts }) => ({
      updateOne: {
        filter: { keyId, hour, batches: { $ne: batchId } },
        update: {
          $inc: counts,
          $addToSet: { scopes: { $each: [...scopes] } },
          $push: { batches: { $each: [batchId], $slice: -rememberedBatches } },
        },
        upsert: true,
      },
    }));
    const refused = await this.#usage.bulkWrite(writes, { ordered: false }).then(() => [], duplicatesIn);
    return usage.filter((_, index) => (refused as number[]).includes(index));
  }
}

/** In steps, so that no one delete keeps the server and its replicas busy for long. */
async function deleteInBatches(collection: Collections['usage'], filter: object): Promise<void> {
  for (;;) {
    const rows = await collection.find(filter, { projection: { _id: 1 }, limit: pruneBatch }).toArray();
    if (rows.length > 0) await collection.deleteMany({ _id: { $in: rows.map(({ _id }) => _id) } });
    if (rows.length < pruneBatch) return;
  }
}

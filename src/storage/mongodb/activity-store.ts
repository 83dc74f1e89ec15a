import {
  type ActivityStore,
  countNames,
  type EventListing,
  type UsageCounts,
  type UsageRecord,
} from '../../activity/store.js';
import type { EventRecord } from '../../keys/dependencies.js';
import { type Collections, deleteInBatches, duplicatesIn, type EventDocument } from './collections.js';
import { addUsage } from './add-usage.js';

export function toEventRecord({ _id, isUndispatched, ...rest }: EventDocument): EventRecord {
  return { id: _id, ...rest, details: rest.details ?? null };
}

export class MongoActivityStore implements ActivityStore {
  readonly #events: Collections['events'];
  readonly #usage: Collections['usage'];

  constructor({ events, usage }: Collections) {
    this.#events = events;
    this.#usage = usage;
  }

  async appendEvents(events: readonly EventRecord[]): Promise<EventRecord[]> {
    const documents = events.map(({ id, ...rest }) => ({ _id: id, ...rest, isUndispatched: true as const }));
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
    return documents.map(toEventRecord);
  }

  addUsage(batchId: string, usage: readonly UsageRecord[]): Promise<void> {
    return addUsage(this.#usage, batchId, usage);
  }

  async measureUsage(
    keyIds: readonly string[],
    since: number,
    until: number,
  ): Promise<Map<string, UsageCounts>> {
    const $match = { keyId: { $in: keyIds }, hour: { $gte: since, $lt: until } };
    const $group = {
      _id: '$keyId',
      ...Object.fromEntries(countNames.map((name) => [name, { $sum: `$${name}` }])),
    };
    const sums = await this.#usage
      .aggregate<UsageCounts & { _id: string }>([{ $match }, { $group }], { hint: { keyId: 1, hour: 1 } })
      .toArray();
    return new Map(sums.map(({ _id, ...counts }) => [_id, counts]));
  }

  readUsage(keyId: string, since: number, until: number, withBreakdowns = false): Promise<UsageRecord[]> {
    const projection = { _id: 0, batches: 0, ...(!withBreakdowns && { breakdowns: 0 }) };
    const options = { sort: { hour: 1 }, projection } as const;
    return this.#usage.find({ keyId, hour: { $gte: since, $lt: until } }, options).toArray();
  }

  async prune(eventsBefore: string, usageBefore: number): Promise<void> {
    await deleteInBatches(this.#events, { _id: { $lt: eventsBefore } });
    await deleteInBatches(this.#usage, { hour: { $lt: usageBefore } });
  }
}

import { randomUUID } from 'node:crypto';
import type { EventRecord } from '../../keys/dependencies.js';
import type { Delivery, NextAttempt, ReceiverRecord, WebhookStore } from '../../webhooks/store.js';
import { toEventRecord } from './activity-store.js';
import { type Collections, deleteInBatches, duplicatesIn, startingWith } from './collections.js';
import { isWaiting } from './indexes.js';

const deliveryId = (receiverId: string, eventId: string): string => `${receiverId}:${eventId}`;

export class MongoWebhookStore implements WebhookStore {
  readonly #events: Collections['events'];
  readonly #deliveries: Collections['deliveries'];
  readonly #settings: Collections['settings'];
  readonly #buildIndexes: () => Promise<void>;

  constructor({ events, deliveries, settings }: Collections, buildIndexes: () => Promise<void>) {
    this.#buildIndexes = buildIndexes;
    this.#events = events;
    this.#deliveries = deliveries;
    this.#settings = settings;
  }

  prepare(): Promise<void> {
    return this.#buildIndexes();
  }

  async readReceivers(): Promise<ReceiverRecord[]> {
    const documents = await this.#settings.find({ _id: startingWith('receiver:') as never }).toArray();
    return documents.flatMap(({ receiver }) => receiver ?? []);
  }

  async writeReceiver(id: string, fields: Partial<Omit<ReceiverRecord, 'id'>>, since: string): Promise<void> {
    const inReceiver = (values: object): object =>
      Object.fromEntries(Object.entries(values).map(([name, value]) => [`receiver.${name}`, value]));
    const update = {
      $set: inReceiver(fields),
      $setOnInsert: inReceiver(fields.since ? { id } : { id, since }),
    };
    await this.#settings.updateOne({ _id: `receiver:${id}` }, update, { upsert: true });
  }

  async listUndispatched(from: string, limit: number): Promise<EventRecord[]> {
    const options = { sort: { _id: 1 }, limit, hint: { isUndispatched: 1, _id: 1 } } as const;
    return (await this.#events.find({ isUndispatched: true, _id: { $gte: from } }, options).toArray()).map(
      toEventRecord,
    );
  }

  async dispatch(eventIds: readonly string[], deliveries: readonly Delivery[]): Promise<void> {
    const documents = deliveries.map((delivery) => ({
      _id: deliveryId(delivery.receiverId, delivery.eventId),
      ...delivery,
      dueAt: delivery.queuedAt,
    }));
    if (documents.length > 0)
      await this.#deliveries.insertMany(documents, { ordered: false }).catch(duplicatesIn);
    await this.#events.updateMany({ _id: { $in: eventIds } }, { $unset: { isUndispatched: true } });
  }

  /** Of two nodes that find the same delivery, the update of only one still finds it due. */
  async claim(receiverId: string, now: number, until: number, limit: number): Promise<Delivery[]> {
    const isDue = { receiverId, dueAt: { $gte: 0, $lte: now } };
    const found = await this.#deliveries
      .find(isDue, { sort: { dueAt: 1 }, limit, projection: { _id: 1 } })
      .toArray();
    if (found.length === 0) return [];
    const _id = { $in: found.map((document) => document._id) };
    const holder = randomUUID();
    await this.#deliveries.updateMany(
      { _id, ...isDue },
      { $set: { dueAt: until, holder } },
      { hint: { _id: 1 } },
    );
    return this.#deliveries.find({ _id, holder }, { projection: { _id: 0, holder: 0, dueAt: 0 } }).toArray();
  }

  async settle(receiverId: string, attempts: readonly NextAttempt[]): Promise<void> {
    const writes = attempts.map(({ eventId, dueAt }) => ({
      updateOne: {
        filter: { _id: deliveryId(receiverId, eventId), dueAt: { $ne: null } },
        update: dueAt === null ? { $set: { dueAt, body: '' } } : { $set: { dueAt }, $inc: { attempts: 1 } },
      },
    }));
    await this.#deliveries.bulkWrite(writes, { ordered: false });
  }

  async findOldestWaiting(receiverId: string): Promise<number | null> {
    const options = {
      sort: { queuedAt: 1 },
      projection: { queuedAt: 1 },
      hint: { receiverId: 1, queuedAt: 1 },
    } as const;
    return (await this.#deliveries.findOne({ receiverId, ...isWaiting }, options))?.queuedAt ?? null;
  }

  measureWaiting(receiverId: string): Promise<number> {
    return this.#deliveries.countDocuments(
      { receiverId, ...isWaiting },
      { hint: { receiverId: 1, dueAt: 1 } },
    );
  }

  async prune(before: number): Promise<number> {
    await deleteInBatches(this.#deliveries, { queuedAt: { $lt: before }, dueAt: null });
    return deleteInBatches(this.#deliveries, { queuedAt: { $lt: before } });
  }
}

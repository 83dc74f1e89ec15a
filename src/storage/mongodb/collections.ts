import type { Connection, mongo } from 'mongoose';
import type { UsageRecord } from '../../activity/store.js';
import type { EventRecord } from '../../keys/dependencies.js';
import type { KeyRecord } from '../../keys/record.js';
import type { Settings } from '../../keys/store.js';
import type { OwnerRecord } from '../../owners/record.js';
import type { Delivery, ReceiverRecord } from '../../webhooks/store.js';
import { prefixEnd } from '../durable.js';
import { indexes } from './indexes.js';

export type KeyDocument = Omit<KeyRecord, 'id'> & { _id: string; foldedName: string; nameTails?: string[] };
export type OwnerDocument = Omit<OwnerRecord, 'id'> & { _id: string; foldedName?: string | null };
export type EventDocument = Omit<EventRecord, 'id'> & { _id: string; isUndispatched?: true };
export type DeliveryDocument = Delivery & { _id: string; dueAt: number | null; holder?: string };
export type UsageDocument = UsageRecord & { batches: string[] };
export type SettingsDocument = Partial<Settings> & {
  _id: 'settings' | 'probe' | `lease:${string}` | `receiver:${string}`;
  receiver?: ReceiverRecord;
  format?: number;
  /** The probe's latest write, or the holder of a lease. */
  value?: string;
  /** When a lease expires. */
  until?: number;
};

/**
 * The connection's own collections, not mongoose models: a model would be registered on the host's connection, and
 * the host's global plugins and `sanitizeFilter` would change what these queries mean.
 */
export interface Collections {
  readonly keys: mongo.Collection<KeyDocument>;
  readonly owners: mongo.Collection<OwnerDocument>;
  readonly events: mongo.Collection<EventDocument>;
  readonly usage: mongo.Collection<UsageDocument>;
  readonly deliveries: mongo.Collection<DeliveryDocument>;
  readonly settings: mongo.Collection<SettingsDocument>;
}

const unauthorized = 13;
const noSuchCollection = 26;

/** Without a timeout, a write that no majority confirms keeps its connection for ever. */
const majority = { w: 'majority', journal: true, wtimeoutMS: 10_000 } as const;
/** For a write that is given up after two seconds. */
export const briefWrite = { writeConcern: { ...majority, wtimeoutMS: 2000 } };

export function collectionsOf(db: mongo.Db): Collections {
  // Whatever the connection prefers: a secondary may not have a revocation yet, and a lone primary may lose one.
  const options = {
    readPreference: 'primary',
    writeConcern: majority,
    ignoreUndefined: true,
  } as const;
  return {
    keys: db.collection('keyscope_keys', options),
    owners: db.collection('keyscope_owners', options),
    events: db.collection('keyscope_events', options),
    usage: db.collection('keyscope_usage', options),
    deliveries: db.collection('keyscope_deliveries', options),
    settings: db.collection('keyscope_settings', options),
  };
}

/** Collections that follow the connection: mongoose makes a new client each time that the host connects again. */
export function liveCollections(connection: Connection, database: string): Collections {
  let client = connection.getClient();
  let current = collectionsOf(client.db(database));
  const follow = <Name extends keyof Collections>(name: Name): Collections[Name] =>
    new Proxy(current[name], {
      get(_, property): unknown {
        if (connection.getClient() !== client) {
          client = connection.getClient();
          current = collectionsOf(client.db(database));
        }
        const value: unknown = Reflect.get(current[name], property);
        return typeof value === 'function' ? value.bind(current[name]) : value;
      },
    });
  return {
    keys: follow('keys'),
    owners: follow('owners'),
    events: follow('events'),
    usage: follow('usage'),
    deliveries: follow('deliveries'),
    settings: follow('settings'),
  };
}

const codeOf = (error: unknown): unknown => (error as Partial<mongo.MongoServerError>).code;
const shapeOf = ({ key, unique, partialFilterExpression }: mongo.IndexDescription): string =>
  JSON.stringify({ key, unique: unique || undefined, partialFilterExpression });

async function assertIndexed(
  collection: Collections[keyof Collections],
  wanted: mongo.IndexDescription[],
): Promise<void> {
  const present = await collection.indexes().catch((error: unknown) => {
    if (codeOf(error) === noSuchCollection) return [];
    throw codeOf(error) === unauthorized
      ? new Error(`its user may neither create nor list the indexes of ${collection.collectionName}`)
      : error;
  });
  const missing = wanted.map(shapeOf).find((shape) => !present.map(shapeOf).includes(shape));
  if (missing)
    throw new Error(`its user may not create the index ${missing} of ${collection.collectionName}`);
}

/** A user who may not create indexes can use those that are there. */
export async function ensureIndexes(
  collection: Collections[keyof Collections],
  wanted: mongo.IndexDescription[],
  options: mongo.CreateIndexesOptions = {},
): Promise<void> {
  try {
    await collection.createIndexes(wanted, options);
  } catch (error) {
    if (codeOf(error) !== unauthorized) throw error;
    await assertIndexed(collection, wanted);
  }
}

export async function createIndexes(
  collections: Collections,
  options?: mongo.CreateIndexesOptions,
): Promise<void> {
  const names = Object.keys(indexes) as (keyof typeof indexes)[];
  await Promise.all(names.map((name) => ensureIndexes(collections[name], indexes[name], options)));
}

/** The places in a bulk write that a unique index refused. Any other failure is thrown again. */
export function duplicatesIn(error: unknown): number[] {
  const { writeErrors, result } = error as Partial<mongo.MongoBulkWriteError>;
  const failures = [writeErrors ?? []].flat();
  if (failures.length === 0 || failures.some(({ code }) => code !== 11000) || result?.getWriteConcernError())
    throw error;
  return failures.map(({ index }) => index);
}

export function startingWith(prefix: string): { $gte: string; $lte: string } {
  return { $gte: prefix, $lte: prefixEnd(prefix) };
}

const deletedAtOnce = 5000;

/** In steps, so that no one delete keeps the server and its replicas busy for long. Gives how many there were. */
export async function deleteInBatches<Stored extends mongo.Document>(
  collection: mongo.Collection<Stored>,
  filter: mongo.Filter<Stored>,
): Promise<number> {
  for (let count = 0; ; count += deletedAtOnce) {
    const rows = await collection.find(filter, { projection: { _id: 1 }, limit: deletedAtOnce }).toArray();
    const found = { _id: { $in: rows.map(({ _id }) => _id) } } as mongo.Filter<Stored>;
    if (rows.length > 0) await collection.deleteMany(found);
    if (rows.length < deletedAtOnce) return count + rows.length;
  }
}

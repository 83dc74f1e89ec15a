import type { mongo } from 'mongoose';
import type { UsageRecord } from '../../activity/store.js';
import type { EventRecord } from '../../keys/dependencies.js';
import type { KeyRecord } from '../../keys/record.js';
import type { Settings } from '../../keys/store.js';
import { indexes } from './indexes.js';

export type KeyDocument = Omit<KeyRecord, 'id'> & { _id: string; foldedName: string; nameTails?: string[] };
export type EventDocument = Omit<EventRecord, 'id'> & { _id: string };
export type UsageDocument = UsageRecord & { batches: string[] };
export type SettingsDocument = Partial<Settings> & { _id: 'settings'; format: number };

/**
 * The connection's own collections, not mongoose models: a model would be registered on the host's connection, and
 * the host's global plugins and `sanitizeFilter` would change what these queries mean.
 */
export interface Collections {
  readonly keys: mongo.Collection<KeyDocument>;
  readonly events: mongo.Collection<EventDocument>;
  readonly usage: mongo.Collection<UsageDocument>;
  readonly settings: mongo.Collection<SettingsDocument>;
}

export function collectionsOf(db: mongo.Db): Collections {
  // Whatever the connection prefers: a secondary may not have a revocation yet, and a lone primary may lose one.
  const options = {
    readPreference: 'primary',
    writeConcern: { w: 'majority', journal: true },
    ignoreUndefined: true,
  } as const;
  return {
    keys: db.collection('keyscope_keys', options),
    events: db.collection('keyscope_events', options),
    usage: db.collection('keyscope_usage', options),
    settings: db.collection('keyscope_settings', options),
  };
}

export async function createIndexes({ keys, events, usage }: Collections): Promise<void> {
  await Promise.all([
    keys.createIndexes(indexes.keys),
    events.createIndexes(indexes.events),
    usage.createIndexes(indexes.usage),
  ]);
}

/** The places in a bulk write that a unique index refused. Any other failure is thrown again. */
export function duplicatesIn(error: unknown): number[] {
  const { writeErrors, result } = error as Partial<mongo.MongoBulkWriteError>;
  const failures = [writeErrors ?? []].flat();
  if (failures.length === 0 || failures.some(({ code }) => code !== 11000) || result?.getWriteConcernError())
    throw error;
  return failures.map(({ index }) => index);
}

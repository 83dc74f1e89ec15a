import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, Mongoose } from 'mongoose';
import { badSetting, KeyscopeError } from '../../errors.js';
import { storeFormat } from '../../keys/record.js';
import { describeError } from '../../logger.js';
import { assertKnownFormat, type DurableStores } from '../durable.js';
import { MongoActivityStore } from './activity-store.js';
import { collectionsOf, createIndexes } from './collections.js';
import { MongoKeyStore } from './key-store.js';
import { type Allowance, Watchdog } from './watchdog.js';

/** The driver takes leave of the server, and waits for a frozen one. */
const closeTimeoutMs = 1000;

/** The methods on a request's path are brief. Those not listed have the usual allowance. */
const allowances: Record<string, Allowance> = {
  findByIds: 'brief',
  findByHashes: 'brief',
  addCredits: 'brief',
  refillCredits: 'brief',
  readSettings: 'brief',
  prune: 'unlimited',
};

/** On a mongoose instance of its own, so that the host's settings and Keyscope's never meet. */
function connect(uri: string): Connection {
  return new Mongoose().createConnection(uri, {
    bufferCommands: false,
    serverSelectionTimeoutMS: 3000,
    connectTimeoutMS: 3000,
    heartbeatFrequencyMS: 2000,
  });
}

export async function openMongoDb(source: string | Connection): Promise<DurableStores> {
  const connection = typeof source === 'string' ? connect(source) : source;
  const close = async (): Promise<void> => {
    if (connection === source) return;
    await Promise.race([connection.destroy(true), sleep(closeTimeoutMs, undefined, { ref: false })]);
  };
  try {
    const { db } = await connection.asPromise();
    if (!db) throw badSetting('mongodb', 'the connection is not open; call mongoose.connect first');
    const collections = collectionsOf(db);
    const settings = await collections.settings.findOneAndUpdate(
      { _id: 'settings' },
      { $setOnInsert: { format: storeFormat } },
      { upsert: true, returnDocument: 'after' },
    );
    assertKnownFormat('mongodb', settings?.format ?? storeFormat);
    await createIndexes(collections);
    const watchdog = new Watchdog(() => db.command({ ping: 1 }, { readPreference: 'primary' }));
    return {
      keys: new MongoKeyStore(collections),
      activity: new MongoActivityStore(collections),
      supervise: (method, call) => watchdog.run(call, allowances[method] ?? 'usual'),
      close,
    };
  } catch (error) {
    await close().catch(() => undefined);
    if (error instanceof KeyscopeError) throw error;
    throw new KeyscopeError('SERVICE_UNAVAILABLE', `Cannot use MongoDB (${describeError(error)}).`);
  }
}

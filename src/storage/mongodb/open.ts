import { type Connection, Mongoose } from 'mongoose';
import { badSetting, KeyscopeError } from '../../errors.js';
import { storeFormat } from '../../keys/record.js';
import { describeError } from '../../logger.js';
import { assertKnownFormat, type DurableStores } from '../durable.js';
import { MongoActivityStore } from './activity-store.js';
import { collectionsOf, createIndexes } from './collections.js';
import { MongoKeyStore } from './key-store.js';

/** With the wait for Redis, this keeps every answer under three seconds. */
const requestTimeoutMs = 1800;
const setUpTimeoutMs = 600_000;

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
    if (connection !== source) await connection.destroy(true);
  };
  try {
    const { db } = await connection.asPromise();
    if (!db) throw badSetting('mongodb', 'the connection is not open; call mongoose.connect first');
    const forSetUp = collectionsOf(db, setUpTimeoutMs);
    const settings = await forSetUp.settings.findOneAndUpdate(
      { _id: 'settings' },
      { $setOnInsert: { format: storeFormat } },
      { upsert: true, returnDocument: 'after' },
    );
    assertKnownFormat('mongodb', settings?.format ?? storeFormat);
    await createIndexes(forSetUp);
    const collections = collectionsOf(db, requestTimeoutMs);
    return { keys: new MongoKeyStore(collections), activity: new MongoActivityStore(collections), close };
  } catch (error) {
    await close().catch(() => undefined);
    if (error instanceof KeyscopeError) throw error;
    throw new KeyscopeError('SERVICE_UNAVAILABLE', `Cannot use MongoDB (${describeError(error)}).`);
  }
}

import * as os from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, Mongoose } from 'mongoose';
import { withDeadline } from '../../deadline.js';
import { badSetting, KeyscopeError } from '../../errors.js';
import { describeError, type Logger } from '../../logger.js';
import type { DurableStores } from '../durable.js';
import { MongoActivityStore } from './activity-store.js';
import { liveCollections } from './collections.js';
import { MongoKeyStore } from './key-store.js';
import { MongoOwnerStore } from './owner-store.js';
import { prepareStore, prepareWebhooks } from './prepare.js';
import { mongoProbe } from './probe.js';
import { supervision } from './supervise.js';
import { MongoWebhookStore } from './webhook-store.js';

/** Longer than the 30 s after which a host's connection gives its own reason. */
const connectSeconds = 35;
/** The driver takes leave of the server, and waits for a frozen one. */
const closeTimeoutMs = 1000;

const namesDatabase = (uri: string): boolean => /^[^/]+\/\/[^/?]+\/[^?]/.test(uri);

/** On a mongoose instance of its own, so that the host's settings and Keyscope's never meet. */
function connect(uri: string): Connection {
  return new Mongoose().createConnection(uri, {
    bufferCommands: false,
    serverSelectionTimeoutMS: 3000,
    connectTimeoutMS: 3000,
    heartbeatFrequencyMS: 2000,
    // The driver would load it with `import()`, which fails under Jest.
    runtimeAdapters: { os },
  });
}

export async function openMongoDb(source: string | Connection, logger?: Logger): Promise<DurableStores> {
  const connection = typeof source === 'string' ? connect(source) : source;
  const close = async (): Promise<void> => {
    if (connection === source) return;
    await Promise.race([connection.destroy(true), sleep(closeTimeoutMs, undefined, { ref: false })]);
  };
  try {
    const { db } = await withDeadline(
      connection.asPromise(),
      connectSeconds * 1000,
      () => new Error(`no connection in ${connectSeconds} s`),
    );
    if (!db) throw badSetting('mongodb', 'the connection is not open; call mongoose.connect first');
    const database = db.databaseName;
    if (typeof source === 'string' && !namesDatabase(source))
      logger?.warn({ database }, 'The MongoDB URI names no database, so the default one is used');
    const collections = liveCollections(connection, database);
    await prepareStore(db, collections, logger);
    const ping = (): Promise<unknown> =>
      connection.getClient().db(database).command({ ping: 1 }, { readPreference: 'primary' });
    return {
      keys: new MongoKeyStore(collections),
      owners: new MongoOwnerStore(collections),
      activity: new MongoActivityStore(collections),
      webhooks: new MongoWebhookStore(collections, () => prepareWebhooks(db, collections, logger)),
      probe: mongoProbe(collections),
      supervise: supervision(ping, connection.getClient().options.maxPoolSize),
      close,
    };
  } catch (error) {
    await close().catch(() => undefined);
    if (error instanceof KeyscopeError) throw error;
    throw new KeyscopeError('SERVICE_UNAVAILABLE', `Cannot use MongoDB (${describeError(error)}).`);
  }
}

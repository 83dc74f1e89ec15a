// Servers that a variable names hold other people's data too, so a run removes only what carries its id.
import { Redis } from 'ioredis';
import mongoose from 'mongoose';
import { databaseStem, redisPrefixStem, type TestRun } from './shared-servers.js';

const CONNECT_TIMEOUT_MS = 5000;

export async function dropRunDatabases(run: TestRun): Promise<void> {
  const client = new mongoose.mongo.MongoClient(run.mongodb, {
    serverSelectionTimeoutMS: CONNECT_TIMEOUT_MS,
  });
  try {
    const { databases } = await client.db().admin().listDatabases({ nameOnly: true });
    for (const { name } of databases) {
      if (name.startsWith(databaseStem(run))) await client.db(name).dropDatabase();
    }
  } catch (error) {
    throw new Error(`Cannot use KEYSCOPE_TEST_MONGODB_URI: ${(error as Error).message}`, { cause: error });
  } finally {
    await client.close();
  }
}

export async function deleteRunKeys(run: TestRun): Promise<void> {
  const client = new Redis(run.redis, { connectTimeout: CONNECT_TIMEOUT_MS, retryStrategy: () => null });
  let connectionError: Error | undefined;
  client.on('error', (error: Error) => (connectionError = error));
  try {
    for await (const keys of client.scanStream({ match: `${redisPrefixStem(run)}*`, count: 1000 })) {
      if (keys.length > 0) await client.unlink(keys);
    }
  } catch (error) {
    const { message } = connectionError ?? (error as Error);
    // eslint-disable-next-line preserve-caught-error -- ioredis attaches the failed command, password included
    throw new Error(`Cannot use KEYSCOPE_TEST_REDIS_URL: ${message}`);
  } finally {
    client.disconnect();
  }
}

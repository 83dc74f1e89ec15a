import { apiKey } from '@better-auth/api-key';
import { betterAuth } from 'better-auth';
import { mongodbAdapter } from 'better-auth/adapters/mongodb';
import { Redis } from 'ioredis';
import mongoose from 'mongoose';
import { ACTIVE_KEYS, rateLimit } from '../workload.js';

function redisStorage({ redis: url, redisPrefix: keyPrefix }) {
  const redis = new Redis(url, { keyPrefix, enableAutoPipelining: true });
  return {
    get: (key) => redis.get(key),
    set: (key, value, ttlSeconds) => redis.set(key, value, ...(ttlSeconds ? ['EX', ttlSeconds] : [])),
    delete: (key) => redis.del(key),
  };
}

/**
 * `storage` is `mongodb`, its default and the mode whose limits are exact, or `redis`, its fastest: keys in Redis
 * alone, and counts written after the answer.
 */
export async function open({ store, storage }) {
  const database = (await new mongoose.mongo.MongoClient(store.mongodb).connect()).db();
  const background = new Set();
  function runInBackground(task) {
    background.add(task);
    task.finally(() => background.delete(task));
  }

  const inRedis = storage === 'redis';
  const options = inRedis
    ? { storage: 'secondary-storage', customStorage: redisStorage(store), deferUpdates: true }
    : {};
  const auth = betterAuth({
    baseURL: 'http://127.0.0.1',
    secret: store.secret,
    database: mongodbAdapter(database),
    telemetry: { enabled: false },
    logger: { disabled: true },
    emailAndPassword: { enabled: true },
    advanced: { backgroundTasks: { handler: runInBackground } },
    plugins: [apiKey(options)],
  });
  const { user } = await auth.api.signUpEmail({
    body: { name: 'Owner', email: 'owner@example.com', password: store.secret },
  });

  async function issue(limit) {
    const body = {
      userId: user.id,
      permissions: { orders: ['get', 'list', 'read'], billing: ['read'] },
      rateLimitEnabled: true,
      rateLimitMax: limit,
      rateLimitTimeWindow: rateLimit.windowSeconds * 1000,
    };
    return (await auth.api.createApiKey({ body })).key;
  }

  const keys = [];
  while (keys.length < ACTIVE_KEYS) keys.push(await issue(rateLimit.limit));
  if (!inRedis) {
    // Without this index, every lookup would scan the collection.
    const collection = database.collection('apikey');
    if (!(await collection.indexes()).some(({ key }) => key.key)) await collection.createIndex({ key: 1 });
  }
  return {
    keys,
    unknownKey: 'a'.repeat(keys[0].length),
    issue,
    verify: (key) => auth.api.verifyApiKey({ body: { key, permissions: { orders: ['read'] } } }),
    isValid: ({ valid }) => valid,
    settle: async () => void (await Promise.all(background)),
  };
}

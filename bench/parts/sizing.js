// CPU time per request is in the tables of the other parts.
import { signRequest } from '../../dist/client/index.js';
import { figure, printTable } from '../report.js';
import { ACTIVE_KEYS, activeKeyInputs, rateLimit } from '../workload.js';

const STORED_BATCHES = 10;
const USED_KEYS = 2000;
/** A usage row remembers its latest writes, and has its full size after this many. */
const USAGE_WRITES = 8;
const BUSY_KEYS = 100;
/** A full window has the same size whatever its length, so a short one is filled. */
const WINDOW_SECONDS = 4;
const VERIFY_BATCH = 100;

async function verifyAll(keyscope, issued, optionsFor = () => ({})) {
  for (let first = 0; first < issued.length; first += VERIFY_BATCH) {
    const verdicts = await Promise.all(
      issued
        .slice(first, first + VERIFY_BATCH)
        .map(async (one) =>
          keyscope.verify(one.key, { scopes: ['orders:read'], ...(await optionsFor(one)) }),
        ),
    );
    const refused = verdicts.find(({ valid }) => !valid);
    if (refused) throw new Error(`A good key was refused: ${refused.code}`);
  }
}

async function redisBytes({ redis }, pattern) {
  const names = await redis.keys(pattern);
  const sizes = await Promise.all(names.map((name) => redis.memory('USAGE', name)));
  return sizes.reduce((sum, bytes) => sum + bytes, 0);
}

async function signedWithNonce({ signingSecret }) {
  const [body, nonce] = ['{}', 'once'];
  const headers = await signRequest({ signingSecret, payload: body, nonce });
  return {
    signature: { timestamp: headers['X-Timestamp'], signature: headers['X-API-Signature'], nonce, body },
  };
}

function measureRedis(lab) {
  const store = lab.newStore();
  const row = async (item, pattern) => ({
    item,
    bytes: figure((await redisBytes(lab, store.redisPrefix + pattern)) / BUSY_KEYS),
  });
  return lab.withKeyscope(store, async (keyscope) => {
    const inputs = activeKeyInputs({ rateLimits: [{ ...rateLimit, windowSeconds: WINDOW_SECONDS }] });
    const issued = await keyscope.keys.createMany(inputs.slice(0, BUSY_KEYS));
    await verifyAll(keyscope, issued);
    const rows = [await row('active key, after one request', '{*')];
    const deadlineMs = performance.now() + WINDOW_SECONDS * 1000;
    while (performance.now() < deadlineMs) await verifyAll(keyscope, issued);
    rows.push(await row('active key, with a full window', '{*'));
    await verifyAll(keyscope, issued, signedWithNonce);
    return [...rows, await row('remembered request with a nonce', '{*:seen:*')];
  });
}

async function measureMongoDb(lab) {
  const store = lab.newStore();
  await lab.withKeyscope(store, async (keyscope) => {
    const issued = [];
    for (let batch = 0; batch < STORED_BATCHES; batch++)
      issued.push(...(await keyscope.keys.createMany(activeKeyInputs())));
    for (let write = 0; write < USAGE_WRITES; write++) {
      await verifyAll(keyscope, issued.slice(0, USED_KEYS));
      await keyscope.keys.list({ first: 1 });
    }
  });

  const database = lab.databaseOf(store);
  await database.admin().command({ fsync: 1 });
  const collections = {
    'stored key': 'keys',
    'usage row (a key and an hour)': 'usage',
    'audit event': 'events',
  };
  const rows = [];
  for (const [item, name] of Object.entries(collections)) {
    const [{ storageStats: stats }] = await database
      .collection(`keyscope_${name}`)
      .aggregate([{ $collStats: { storageStats: {} } }])
      .toArray();
    const freeIndexBytes = Object.values(stats.indexDetails).reduce(
      (sum, index) => sum + index['block-manager']['file bytes available for reuse'],
      0,
    );
    rows.push({
      item,
      measured: stats.count.toLocaleString('en'),
      'bytes: document': figure(stats.size / stats.count),
      'on disk, compressed': figure((stats.storageSize - stats.freeStorageSize) / stats.count),
      'indexes on disk': figure((stats.totalIndexSize - freeIndexBytes) / stats.count),
    });
  }
  return rows;
}

export async function measure(lab) {
  printTable('Redis, by MEMORY USAGE', await measureRedis(lab));
  const stored = (STORED_BATCHES * ACTIVE_KEYS).toLocaleString('en');
  printTable(`MongoDB, with ${stored} keys of 4 scopes and 10 resource ids`, await measureMongoDb(lab));
  return [];
}

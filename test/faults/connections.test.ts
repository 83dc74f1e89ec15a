import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import mongoose from 'mongoose';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openKeyscope, secret } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { canStartServers, startMongod, startRedis } from '../support/servers.js';
import { codeOf, patiently, tally, tellRedis, times } from './nodes.js';

async function timed(work) {
  const startedAt = performance.now();
  return { value: await work, ms: performance.now() - startedAt };
}

describe.skipIf(!canStartServers)('the library', () => {
  let mongod, redis, admin;
  let databases = 0;

  beforeAll(async () => {
    [mongod, redis] = await Promise.all([
      startMongod({ args: ['--setParameter', 'enableTestCommands=1'] }),
      startRedis(),
    ]);
    admin = new mongoose.mongo.MongoClient(mongod.url).db('admin');
  });

  afterAll(async () => {
    await admin.client.close();
    await Promise.all([mongod.kill(), redis.kill()]);
  });

  const newOptions = (mongoPort = mongod.port, redisPort = redis.port) => ({
    mongodb: `mongodb://127.0.0.1:${mongoPort}/keys${++databases}`,
    redis: `redis://127.0.0.1:${redisPort}`,
    redisPrefix: `keys${databases}:`,
    secret,
  });

  async function proxyTo({ port }) {
    const proxy = await startProxy(port);
    onTestFinished(() => proxy.stop());
    return proxy;
  }

  /** MongoDB sets no new delay until the last one has run out. */
  function delayNext(command, blockTimeMS) {
    const data = { failCommands: [command], blockConnection: true, blockTimeMS };
    return admin.command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data });
  }

  it("works on the host's connections whatever mongoose's settings, and leaves them open", async () => {
    const options = newOptions();
    mongoose.set('sanitizeFilter', true).set('strictQuery', 'throw');
    await mongoose.connect(options.mongodb);
    const client = new Redis(options.redis, { keyPrefix: 'shop:', stringNumbers: true });
    onTestFinished(() => Promise.all([mongoose.disconnect(), client.disconnect()]));
    const keyscope = await openKeyscope({ ...options, mongodb: mongoose.connection, redis: client });
    const settings = {
      name: 'Billing',
      credits: { remaining: 2 },
      rateLimits: [{ limit: 3, windowSeconds: 600 }],
    };
    const { key, apiKey } = await keyscope.keys.create(settings);

    const codes = [];
    for (let call = 0; call < 4; call++) codes.push(await codeOf(keyscope.verify(key)));
    const { nodes } = await keyscope.keys.list({ filter: { search: 'bill', status: 'ACTIVE' } });
    await keyscope.close();

    expect(codes).toEqual(['VALID', 'VALID', 'CREDITS_EXHAUSTED', 'CREDITS_EXHAUSTED']);
    expect(nodes).toMatchObject([{ id: apiKey.id, lastUsedAt: expect.any(Date) }]);
    expect(mongoose.modelNames()).toEqual([]);
    expect(await mongoose.connection.db.collection('keyscope_keys').countDocuments()).toBe(1);
    expect(await client.exists(`${options.redisPrefix}{${apiKey.id}}:window:600:`)).toBe('1');
  });

  it("answers in time on a host's connection with its long default timeouts, and then queues nothing", async () => {
    const proxy = await proxyTo(mongod);
    const options = newOptions(proxy.port);
    const connection = await mongoose.createConnection(options.mongodb).asPromise();
    onTestFinished(() => connection.close());
    const keyscope = await openKeyscope({ ...options, mongodb: connection });
    const { key, apiKey } = await keyscope.keys.create({ name: 'test', credits: { remaining: 100 } });
    await keyscope.verify(key);

    proxy.hold();
    const first = await timed(codeOf(keyscope.verify(key)));
    const later = await Promise.all(times(20, () => codeOf(keyscope.verify(key))));
    proxy.restore();

    expect(tally([first.value, ...later])).toEqual({ SERVICE_UNAVAILABLE: 21 });
    expect(first.ms).toBeLessThan(3000);
    // Only the charge that was on its way when the server fell silent lands, and it is given back.
    const balance = async () => (await keyscope.keys.get(apiKey.id)).credits.remaining;
    await expect.poll(balance, patiently).toBe(99);
    await sleep(300);
    expect(await balance()).toBe(99);
  });

  it('answers a request in time when MongoDB answers but cannot finish its charge', async () => {
    const keyscope = await openKeyscope(newOptions());
    const { key } = await keyscope.keys.create({ name: 'test', credits: { remaining: 9 } });

    await delayNext('update', 5000);
    const { value, ms } = await timed(codeOf(keyscope.verify(key)));

    expect(value).toBe('SERVICE_UNAVAILABLE');
    expect(ms).toBeLessThan(3000);
    expect(await codeOf(keyscope.verify(key))).toBe('VALID');
  });

  it('waits for a slow write while MongoDB answers, but not for ever', async () => {
    const keyscope = await openKeyscope(newOptions());

    await delayNext('insert', 2500);
    const { key } = await keyscope.keys.create({ name: 'slow' });
    await delayNext('insert', 60_000);
    const stuck = codeOf(keyscope.keys.create({ name: 'stuck' }));
    await sleep(2000);

    expect(await codeOf(keyscope.verify(key))).toBe('VALID');
    expect(await stuck).toBe('SERVICE_UNAVAILABLE');
  });

  it('closes without waiting for stores that are frozen', async () => {
    const keyscope = await openKeyscope(newOptions());
    await keyscope.verify((await keyscope.keys.create({ name: 'test' })).key);
    onTestFinished(() => [mongod, redis].forEach((server) => server.thaw()));

    mongod.freeze();
    redis.freeze();
    // A signal takes a moment to stop every thread.
    await sleep(200);

    expect((await timed(keyscope.close())).ms).toBeLessThan(5000);
    expect(keyscope.logs).toContainEqual(
      expect.objectContaining({ message: 'Usage and events could not be written' }),
    );
  });

  it('does not send a charge again when its reply was lost', async () => {
    const far = await proxyTo(redis);
    const near = await proxyTo(far);
    const options = { ...newOptions(mongod.port, near.port), onRedisDown: 'refuse' };
    const keyscope = await openKeyscope(options);
    const { key, apiKey } = await keyscope.keys.create({
      name: 'test',
      rateLimits: [{ limit: 10, windowSeconds: 600 }],
    });
    await keyscope.verify(key);
    const window = `${options.redisPrefix}{${apiKey.id}}:window:600:`;
    const before = await tellRedis(redis.url, 'get', window);

    // The charge waits at the far proxy, and then its reply at the near one.
    far.hold();
    const lost = codeOf(keyscope.verify(key));
    await sleep(100);
    near.hold();
    far.restore();
    await sleep(100);
    near.cut();
    near.restore();

    expect(await lost).toBe('SERVICE_UNAVAILABLE');
    await expect.poll(async () => (await keyscope.health()).status, patiently).toBe('ok');
    const counted = (await tellRedis(redis.url, 'get', window)) === before ? 0 : 1;
    expect((await keyscope.verify(key)).rateLimit.remaining).toBe(8 - counted);
  });

  it('leaves a connection that was accepted in place of Redis and never answers', async () => {
    const keyscope = await openKeyscope(newOptions());
    const sockets = [];
    const silent = createServer({ allowHalfOpen: true }, (socket) =>
      sockets.push(socket.on('error', () => {})),
    );
    onTestFinished(() => sockets.forEach((socket) => socket.destroy()));

    await redis.kill();
    await once(silent.listen(redis.port, '127.0.0.1'), 'connection');
    silent.close();
    await redis.start();

    await expect.poll(async () => (await keyscope.health()).redis, patiently).toBe('up');
  });

  it('refuses requests when it is told of a pause that it cannot read', async () => {
    const proxy = await proxyTo(mongod);
    const options = newOptions();
    const writer = await openKeyscope(options);
    const reader = await openKeyscope({
      ...options,
      mongodb: options.mongodb.replace(mongod.port, proxy.port),
    });
    const { key } = await writer.keys.create({ name: 'test' });
    expect(await codeOf(reader.verify(key))).toBe('VALID');

    proxy.cut();
    await writer.setAccessPaused(true);

    // Well before the cache has aged, which would refuse it in any case.
    await expect.poll(() => codeOf(reader.verify(key)), { timeout: 6000 }).toBe('SERVICE_UNAVAILABLE');
    proxy.restore();
    await expect.poll(() => codeOf(reader.verify(key)), patiently).toBe('ACCESS_PAUSED');
  });

  it('revokes more keys of one owner than it tells Redis of at once', async () => {
    const options = newOptions();
    const [writer, reader] = [await openKeyscope(options), await openKeyscope(options)];
    const issued = await writer.keys.createMany(times(520, () => ({ name: 'test', ownerId: 'acme' })));
    const ends = [...issued.slice(0, 30), ...issued.slice(-30)];
    const useAll = async () => tally(await Promise.all(ends.map(({ key }) => codeOf(reader.verify(key)))));
    expect(await useAll()).toEqual({ VALID: 60 });

    await writer.keys.revokeByOwner('acme');

    expect(await useAll()).toEqual({ REVOKED_API_KEY: 60 });
  });
});

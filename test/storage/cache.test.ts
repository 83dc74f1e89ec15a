import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { deriveToken, signRequest } from 'keyscope/client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { KeyCache } from '../../src/authentication/key-cache.js';
import { MemoryState } from '../../src/storage/memory/state.js';
import { openApi, openKeyscope, secret } from '../support/library.js';
import { hasServers, sharedServers } from '../support/servers.js';
import { durableStores, openStore, sha256, watchedConnection } from './stores.js';

const query = '{ hello }';
const typeDefs = 'type Query { hello: String @auth(scopes: ["read"]) }';
const times = (count, make) => Array.from({ length: count }, make);

/** An API whose traffic is counted where it arrives: by Redis's MONITOR, and by the driver's command events. */
async function openWatchedApi(options = {}) {
  const servers = sharedServers();
  const { connection, commands } = await watchedConnection(servers.mongodb);
  const redis = new Redis(servers.redis);
  const monitor = await redis.monitor();
  onTestFinished(() => Promise.all([connection.close(), monitor.disconnect(), redis.disconnect()]));
  const api = await openApi({ typeDefs, secret, ...servers, mongodb: connection, ...options });
  const marker = `${servers.redisPrefix}marker`;
  const lines = [];
  monitor.on('monitor', (_time, args, source) => {
    const line = args.join(' ');
    const isPoll = line.includes('{store:settings}');
    if (source !== 'lua' && line.includes(servers.redisPrefix) && !isPoll) lines.push(line);
  });

  async function takeRedisCalls() {
    await redis.echo(marker);
    const markerAt = () => lines.findIndex((line) => line.includes(marker));
    await expect.poll(markerAt, { timeout: 30_000, interval: 5 }).not.toBe(-1);
    return lines.splice(0, markerAt() + 1).length - 1;
  }

  async function costOf(work) {
    await takeRedisCalls();
    commands.length = 0;
    const codes = [await work()].flat().map(({ code }) => code ?? 'OK');
    const reads = commands.filter(({ find }) => ['keyscope_keys', 'keyscope_owners'].includes(find)).length;
    return { codes: [...new Set(codes)], redis: await takeRedisCalls(), reads };
  }
  return { ...api, commands, costOf, issue: (settings) => api.issue({ scopes: ['read'], ...settings }) };
}

async function keyOfAnotherStore() {
  return (await (await openKeyscope()).keys.create({ name: 'foreign' })).key;
}

describe.skipIf(!hasServers)('the cache', () => {
  const signed = (signingSecret, nonce) =>
    signRequest({ signingSecret, payload: JSON.stringify({ query }), nonce });
  const creation = 'mutation { createApiKey(input: { name: "child", scopes: ["read"] }) { key } }';

  it.for([
    [
      'a key',
      async ({ key }) =>
        () => ({ key }),
    ],
    [
      'a key from an address that can be locked',
      async ({ key }) =>
        () => ({ key, ip: '192.0.2.1' }),
    ],
    [
      'a signature',
      async ({ key, signingSecret }) =>
        async () => ({ key, headers: await signed(signingSecret) }),
    ],
    [
      'a signature with a nonce',
      async ({ key, signingSecret }) =>
        async () => ({ key, headers: await signed(signingSecret, crypto.randomUUID()) }),
    ],
    [
      'a token',
      async ({ apiKey, signingSecret }) => {
        const key = await deriveToken({ keyId: apiKey.id, signingSecret });
        return () => ({ key, ip: '192.0.2.1' });
      },
    ],
    [
      'a child key',
      async (parent, send) => {
        const { key } = (await send(creation, { key: parent.key })).data.createApiKey;
        return () => ({ key });
      },
    ],
  ])('serves a warm request with %s in one Redis round trip and no MongoDB read', async ([, prepare]) => {
    const { issue, send, costOf } = await openWatchedApi();
    const rateLimits = [60, 3600].map((windowSeconds) => ({ limit: 100, windowSeconds }));
    const next = await prepare(
      await issue({ ownerId: 'acme', scopes: ['read', 'keys:write'], rateLimits }),
      send,
    );
    const request = async () => send(query, await next());
    await request();
    // The first admission also notes, unawaited, that the key works.
    await request();

    for (let i = 0; i < 10; i++) expect(await costOf(request)).toEqual({ codes: ['OK'], redis: 1, reads: 0 });
  });

  it('serves a warm key on a plan in one Redis round trip, and a user with neither store', async () => {
    const rateLimits = [{ limit: 100, windowSeconds: 60 }];
    const { issue, send, costOf } = await openWatchedApi({
      plans: { free: { scopes: ['read'], rateLimits } },
      defaultPlan: 'free',
      identify: () => ({ id: 'u1', ownerId: 'acme', scopes: ['read'] }),
    });
    const { key } = await issue({ ownerId: 'acme', rateLimits });
    for (let call = 0; call < 2; call++) await send(query, { key });

    expect(await costOf(() => send(query, { key }))).toEqual({ codes: ['OK'], redis: 1, reads: 0 });
    expect(await costOf(() => send(query, { ip: '192.0.2.1' }))).toEqual({
      codes: ['OK'],
      redis: 0,
      reads: 0,
    });
  });

  it('suspends an owner without a look at its keys', async () => {
    const { keyscope, costOf, commands } = await openWatchedApi();
    await keyscope.keys.createMany(times(200, () => ({ name: 'a', ownerId: 'large' })));
    await keyscope.owners.update('first', { enabled: false });

    const { redis } = await costOf(() => keyscope.owners.update('large', { enabled: false }));

    expect(redis).toBe(2);
    expect(JSON.stringify(commands)).not.toContain('keyscope_keys');
  });

  it('shares one read among concurrent misses, and one more after a change', async () => {
    const { issue, send, costOf, keyscope } = await openWatchedApi();
    const { key, apiKey } = await issue();
    const burst = () => Promise.all(times(50, () => send(query, { key })));

    expect(await costOf(burst)).toMatchObject({ codes: ['OK'], reads: 1 });
    await keyscope.keys.revoke(apiKey.id);
    expect(await costOf(burst)).toMatchObject({ codes: ['REVOKED_API_KEY'], reads: 1 });
  });

  it('reads once for a well-formed unknown key, and again after a few seconds', async () => {
    const { send, costOf } = await openWatchedApi();
    const key = await keyOfAnotherStore();
    const twice = async () => [await send(query, { key }), await send(query, { key })];

    expect(await costOf(twice)).toMatchObject({ codes: ['INVALID_API_KEY'], reads: 1 });
    await sleep(3100);
    expect(await costOf(twice)).toMatchObject({ codes: ['INVALID_API_KEY'], reads: 1 });
  });

  it('spends nothing on a bad checksum until the store has imported keys', async () => {
    const { issue, send, costOf, keyscope } = await openWatchedApi();
    const { key } = await issue();
    const mistyped = () => send(query, { key: key.slice(0, -1) + (key.endsWith('a') ? 'b' : 'a') });

    expect(await costOf(mistyped)).toEqual({ codes: ['INVALID_API_KEY'], redis: 0, reads: 0 });
    await keyscope.keys.import([{ sha256: sha256('a foreign key'), settings: { name: 'foreign' } }]);
    expect(await costOf(mistyped)).toMatchObject({ codes: ['INVALID_API_KEY'], reads: 1 });
  });

  it('reads nothing for a locked address', async () => {
    const { send, costOf } = await openWatchedApi();
    const [key, ip] = [await keyOfAnotherStore(), '192.0.2.1'];
    for (const guess of 'abc') await send(query, { key: guess, ip });

    expect(await costOf(() => send(query, { key, ip }))).toMatchObject({ codes: ['LOCKED_OUT'], reads: 0 });
  });

  it('is not used without Redis', async () => {
    const { issue, send, costOf } = await openWatchedApi({ redis: undefined });
    const { key } = await issue();
    await send(query, { key });

    expect(await costOf(() => send(query, { key }))).toEqual({ codes: ['OK'], redis: 0, reads: 1 });
  });
});

it('the cache remembers only the latest 20,000 unknown keys', async () => {
  const cache = new KeyCache((await openStore(durableStores[0])).keys, new MemoryState(Date.now));
  const locators = times(25_000, (_, index) => ({ hash: sha256(`guess ${index}`) }));

  await Promise.all(locators.map((locator) => cache.load(locator, 0)));

  const remembered = locators.filter((locator) => cache.peek(locator) === 'not stored');
  expect(remembered.length).toBeLessThanOrEqual(20_000);
  expect(remembered.at(-1)).toBe(locators.at(-1));
});

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import { Cluster, Redis } from 'ioredis';
import { signRequest } from 'keyscope/client';
import mongoose from 'mongoose';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openApi, openKeyscope, secret } from '../support/library.js';
import { canStartServers, startMongod, startRedis, startRedisCluster } from '../support/servers.js';
import { codeOf, patiently, tally, tellRedis, times } from './nodes.js';

const manual = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
const fromManual = (pattern) => pattern.exec(manual.replaceAll('\n', ' '))[1];
const acl = fromManual(/`(~keyscope:\* [^`]+)`/).split(' ');
const clusterAcl = [...acl, ...fromManual(/`([^`]+)` on a cluster/).split(' ')];
const selectRule = fromManual(/`([^`]+)` for a database other/);
const builtInRole = fromManual(/built-in role `(\w+)`/);
const actions = fromManual(/with the actions (.+?) on the five/).match(/(?<=`)\w+(?=`)/g);
const password = 'hunter2';
const setUser = (url, name, rules) =>
  tellRedis(url, 'acl', 'setuser', name, 'reset', 'on', `>${password}`, ...rules);

async function failureOf(options) {
  const { message } = await openKeyscope(options).then(
    () => ({ message: 'It started.' }),
    (error) => error,
  );
  expect(message).not.toMatch(new RegExp(`\n|${password}`));
  return message;
}

/** Uses every script and every method of the stores. */
async function exercise(options) {
  const typeDefs = 'type Query { hello: String, rare: String @rateLimit(limit: 1, windowSeconds: 60) }';
  const { keyscope, send, issue } = await openApi({ typeDefs, ...options });
  const codeFor = async (query, request) => (await send(query, request)).code ?? 'OK';
  const { keys } = keyscope;
  const limited = await issue({ rateLimits: [{ limit: 5, windowSeconds: 600 }], ownerId: 'acme' });
  const { key, apiKey, signingSecret } = await issue({
    credits: { remaining: 2, refillAmount: 2, refillInterval: 'DAY' },
  });
  const headers = await signRequest({ signingSecret, payload: '{"query":"{ hello }"}', nonce: 'once' });

  expect(tally(await Promise.all(times(12, () => codeFor('{ hello }', limited))))).toEqual({
    OK: 5,
    RATE_LIMITED: 7,
  });
  expect(await codeFor('{ rare }', { key })).toBe('OK');
  expect(await codeFor('{ rare }', { key })).toBe('RATE_LIMITED');
  await keyscope.setAccessPaused(true);
  expect(await codeFor('{ hello }', { key, headers })).toBe('ACCESS_PAUSED');
  await keyscope.setAccessPaused(false);
  expect(await codeFor('{ hello }', { key, headers })).toBe('OK');
  expect(await codeFor('{ hello }', { key, headers })).toBe('REPLAYED_REQUEST');
  expect(await codeFor('{ hello }', { key })).toBe('CREDITS_EXHAUSTED');
  for (const guess of 'abc') await send('{ hello }', { key: guess, ip: '192.0.2.1' });
  expect(await codeFor('{ hello }', { key: 'd', ip: '192.0.2.1' })).toBe('LOCKED_OUT');
  await keys.adjustCredits(apiKey.id, 3);
  await keys.update(apiKey.id, { name: 'renamed' });
  expect(await codeFor('{ hello }', await keys.rotate(apiKey.id))).toBe('OK');
  await keys.import([{ key: 'a-key-from-another-system', settings: { name: 'old' } }]);
  expect(await codeFor('{ hello }', { key: 'a-key-from-another-system' })).toBe('OK');
  await keys.revokeByOwner('acme');
  expect(await codeFor('{ hello }', limited)).toBe('REVOKED_API_KEY');
  expect((await keys.list({ filter: { search: 'ren' } })).nodes).toHaveLength(1);
  expect(await keys.usage(apiKey.id)).not.toEqual([]);
  expect((await keys.events()).nodes).not.toEqual([]);
  await keys.delete(limited.apiKey.id);
  await keyscope.owners.update('plans', {
    rateLimits: [{ limit: 1, windowSeconds: 600 }],
    credits: { remaining: 5 },
  });
  const usersKey = await keys
    .as({ id: 'u1', ownerId: 'plans', scopes: ['keys:write'] })
    .create({ name: 'a' });
  expect([await codeFor('{ hello }', usersKey), await codeFor('{ hello }', usersKey)]).toEqual([
    'OK',
    'RATE_LIMITED',
  ]);
  expect((await keyscope.owners.list()).nodes).toContainEqual(
    expect.objectContaining({ id: 'plans', activeKeys: 1 }),
  );

  expect(await keyscope.health()).toEqual({ status: 'ok', store: 'up', redis: 'up' });
  expect((await keyscope.metrics()).match(/(?<=^keyscope_store_errors_total\S+ )\d+/gm)).toEqual(['0', '0']);
  await keyscope.close();
}

describe.skipIf(!canStartServers)('with users of their own', () => {
  let mongod, redis, root;
  let count = 0;

  beforeAll(async () => {
    [mongod, redis] = await Promise.all([startMongod({ args: ['--auth'] }), startRedis()]);
    const first = new mongoose.mongo.MongoClient(mongod.url);
    await first.db('admin').command({ createUser: 'root', pwd: password, roles: ['root'] });
    await first.close();
    root = new mongoose.mongo.MongoClient(mongod.url, { auth: { username: 'root', password } });
  });

  afterAll(async () => {
    await root.close();
    await Promise.all([mongod.kill(), redis.kill()]);
  });

  const as = (user, { url }) => url.replace('//', `//${user}:${password}@`);

  async function redisUser(rules) {
    const name = `user${++count}`;
    await setUser(redis.url, name, rules);
    return as(name, redis);
  }

  /** `rights` is a built-in role, or actions on Keyscope's collections. */
  async function mongoUser(rights, database = `keys${++count}`) {
    const name = `user${++count}`;
    const db = root.db(database);
    if (Array.isArray(rights)) {
      const privileges = ['keys', 'owners', 'events', 'usage', 'settings'].map((kind) => ({
        resource: { db: database, collection: `keyscope_${kind}` },
        actions: rights,
      }));
      await db.command({ createRole: name, privileges, roles: [] });
    }
    await db.command({ createUser: name, pwd: password, roles: [Array.isArray(rights) ? name : rights] });
    return { mongodb: `${as(name, mongod)}/${database}`, secret };
  }

  it('the servers under test have the versions that the manual names', async () => {
    const { version } = await root.db().admin().serverInfo();
    const [, redisVersion] = /redis_version:(\S+)/.exec(await tellRedis(redis.url, 'info', 'server'));

    expect(parseFloat(version)).toBeGreaterThanOrEqual(parseFloat(fromManual(/MongoDB ([\d.]+) or later/)));
    expect(parseFloat(redisVersion)).toBeGreaterThanOrEqual(Number(fromManual(/Redis ([\d.]+) or later/)));
  });

  it("everything works under the manual's ACL and actions", async () => {
    await exercise({ ...(await mongoUser(actions)), redis: await redisUser(acl) });
  });

  it("everything works under the manual's built-in role, on another Redis database", async () => {
    await exercise({
      ...(await mongoUser(builtInRole)),
      redis: `${await redisUser([...acl, selectRule])}/3`,
    });
  });

  it("everything works on a cluster under the manual's ACL, and each primary is probed", async () => {
    const { nodes, stop } = await startRedisCluster();
    onTestFinished(stop);
    const urls = nodes.map(({ port }) => `redis://127.0.0.1:${port}`);
    for (const url of urls) await setUser(url, 'keyscope', clusterAcl);
    const cluster = new Cluster(nodes, {
      lazyConnect: true,
      redisOptions: { username: 'keyscope', password },
    });

    await exercise({ redis: cluster });

    for (const url of urls) {
      await setUser(url, 'keyscope', [...clusterAcl, '-time']);
      expect(await failureOf({ redis: cluster })).toMatch(/^Cannot use Redis .*ACL/);
      await setUser(url, 'keyscope', clusterAcl);
      expect(await failureOf({ redis: url })).toMatch(/in cluster mode/);
    }
  });

  // ioredis warns of a forbidden INFO, and goes on.
  it.for(acl.filter((rule) => rule !== '+info'))('the start is refused without %s', async (rule) => {
    const url = await redisUser(acl.filter((other) => other !== rule));

    expect(await failureOf({ redis: url })).toMatch(/^Cannot use Redis .*ACL in docs\/operations\.md\.$/);
  });

  it('a node that loses a command says so before any request needs it, until it has it again', async () => {
    await setUser(redis.url, 'changing', acl);
    const keyscope = await openKeyscope({ redis: as('changing', redis) });

    await tellRedis(redis.url, 'acl', 'setuser', 'changing', '-time');

    expect(await keyscope.health()).toEqual({ status: 'degraded', store: 'up', redis: 'down' });
    const failures = async () =>
      Number(/errors_total\{store="redis"\} (\d+)/.exec(await keyscope.metrics())[1]);
    await expect.poll(failures, { timeout: 5000 }).toBeGreaterThan(8);
    expect(keyscope.logs).toMatchObject([{ level: 'error' }]);
    await tellRedis(redis.url, 'acl', 'setuser', 'changing', '+time');
    await expect.poll(async () => (await keyscope.health()).status, patiently).toBe('ok');
  });

  it('a lone server in cluster mode is refused', async () => {
    const server = await startRedis({ args: ['--cluster-enabled', 'yes'] });
    onTestFinished(() => server.kill());
    await tellRedis(server.url, 'cluster', 'addslotsrange', 0, 16_383);
    await expect.poll(() => tellRedis(server.url, 'cluster', 'info'), patiently).toMatch(/state:ok/);

    expect(await failureOf({ redis: server.url })).toMatch(/in cluster mode, so give an ioredis Cluster/);
  });

  it('a wrong URL or client gets one clear line', async () => {
    const withPercent = ({ url }) => url.replace('//', `//user:${password}%zz@`);

    expect(await failureOf({ redis: `${redis.url}/99` })).toMatch(/DB index is out of range/);
    expect(await failureOf({ redis: `${redis.url}/keys` })).toMatch(/^redis: its database must be a number/);
    expect(await failureOf({ redis: withPercent(redis) })).toMatch(/^redis: write a % .* as %25/);
    expect(await failureOf({ redis: { duplicate() {}, sendCommand() {} } })).toMatch(
      /^redis: .* an ioredis client/,
    );
    expect(await failureOf({ mongodb: withPercent(mongod), secret })).toMatch(/^Cannot use MongoDB/);
  });

  it('a MongoDB user who may not create indexes starts only where they all exist', async () => {
    const without = (...denied) =>
      mongoUser(
        actions.filter((action) => !denied.includes(action)),
        'indexed',
      );
    const limited = await without('createIndex');
    expect(await failureOf(limited)).toMatch(/may not create the index/);
    await (await openKeyscope(await without())).close();

    await exercise({ ...limited, redis: `${redis.url}/4` });

    expect(await failureOf(await without('createIndex', 'listIndexes'))).toMatch(/neither create nor list/);
    const keys = root.db('indexed').collection('keyscope_keys');
    await keys.dropIndex('secrets.hash_1');
    await keys.createIndex({ 'secrets.hash': 1 });
    expect(await failureOf(limited)).toMatch(/may not create the index .*secrets\.hash/);
  });

  it('a MongoDB user who may change the settings and no key does not start', async () => {
    const options = await mongoUser(actions, 'fixed');
    const resource = { db: 'fixed', collection: 'keyscope_keys' };
    const role = new URL(options.mongodb).username;
    await root
      .db('fixed')
      .command({ revokePrivilegesFromRole: role, privileges: [{ resource, actions: ['update'] }] });

    expect(await failureOf(options)).toMatch(/^Cannot use MongoDB \(not authorized/);
  });

  it('a URI that names no database is warned of', async () => {
    const logsFor = async (path) =>
      (await openKeyscope({ mongodb: `${as('root', mongod)}${path}`, secret })).logs;

    for (const path of ['', '/?authSource=admin'])
      expect(await logsFor(path)).toMatchObject([{ level: 'warn', database: 'test' }]);
    expect(await logsFor('/test?authSource=admin')).toEqual([]);
  });

  it("a node follows the host's mongoose through a disconnect and a connect", async () => {
    const { mongodb } = await mongoUser(actions);
    await mongoose.connect(mongodb);
    onTestFinished(() => mongoose.disconnect());
    const keyscope = await openKeyscope({ mongodb: mongoose.connection, secret });
    const { key, apiKey } = await keyscope.keys.create({ name: 'test', credits: { remaining: 5 } });

    await mongoose.disconnect();
    expect(await codeOf(keyscope.verify(key))).toBe('SERVICE_UNAVAILABLE');
    await mongoose.connect(mongodb);

    expect(await codeOf(keyscope.verify(key))).toBe('VALID');
    await keyscope.keys.revoke(apiKey.id);
    expect(await codeOf(keyscope.verify(key))).toBe('REVOKED_API_KEY');
    expect((await keyscope.health()).status).toBe('ok');
  });
});

it.for([
  { name: 'a URL', redis: (port) => `rediss://localhost:${port}`, sent: 'localhost' },
  { name: 'a client', redis: (port) => new Redis({ port, tls: {}, lazyConnect: true }), sent: 'localhost' },
  {
    name: 'a client that has its own',
    redis: (port) => new Redis({ port, tls: { servername: 'own' }, lazyConnect: true }),
    sent: 'own',
  },
])('the TLS server name is sent for $name', async ({ redis, sent }) => {
  const names = [];
  const server = createServer({
    SNICallback: (name, done) => (names.push(name), done(new Error('No certificate'))),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());

  expect(await failureOf({ redis: redis(server.address().port) })).toMatch(/^Cannot reach Redis/);

  expect(names[0]).toBe(sent);
});

import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { canStartServers, startMongod, startRedis } from '../support/servers.js';
import { patiently, rootKey, signatureFor, startLoad, startNode, tally, tellRedis, times } from './nodes.js';

const deadlineMs = 3000;
const faults = [
  { name: 'killed', begin: (server) => server.kill(), end: (server) => server.start() },
  { name: 'frozen', begin: (server) => server.freeze(), end: (server) => server.thaw() },
];
const redisFaults = [
  ...faults,
  {
    name: 'out of memory',
    begin: ({ url }) => tellRedis(url, 'config', 'set', 'maxmemory', '1'),
    end: ({ url }) => tellRedis(url, 'config', 'set', 'maxmemory', '0'),
  },
];

async function inTime(request) {
  const sentAt = performance.now();
  const answer = await request;
  expect(performance.now() - sentAt).toBeLessThan(deadlineMs);
  return answer;
}

describe.skipIf(!canStartServers)('two nodes under load', () => {
  let mongod, redis, degrading, refusing, nodes;

  beforeAll(async () => {
    [mongod, redis] = await Promise.all([startMongod(), startRedis()]);
    const start = (onRedisDown) =>
      startNode({
        mongodb: `${mongod.url}/keys`,
        redis: redis.url,
        config: { onRedisDown, trustProxy: ['127.0.0.1'] },
      });
    [degrading, refusing] = nodes = await Promise.all([start('degrade'), start('refuse')]);
  });

  afterAll(() => Promise.all([...nodes, redis, mongod].map((server) => server.kill())));

  async function recover() {
    for (const server of [mongod, redis]) {
      server.thaw();
      await server.start();
    }
    await Promise.all(nodes.map((node) => node.becomes('ok')));
  }
  beforeEach(recover);

  async function expectRecovery({ key }) {
    for (const node of nodes) await expect.poll(() => node.use(key), patiently).toBe('OK');
    const limited = await degrading.issue({ rateLimits: [{ limit: 3, windowSeconds: 600 }] });
    const codes = await Promise.all(times(10, (index) => nodes[index % 2].use(limited.key)));
    expect(tally(codes)).toEqual({ OK: 3, RATE_LIMITED: 7 });
  }

  it.for(redisFaults)(
    'degrade or refuse in time while Redis is $name, and recover',
    async ({ begin, end }) => {
      const loads = await Promise.all(nodes.map((node) => startLoad([node])));
      const limited = await degrading.issue({ rateLimits: [{ limit: 3, windowSeconds: 600 }] });
      const paying = await degrading.issue({ credits: { remaining: 2 } });
      const logged = degrading.stderr().length;
      const burst = async (node, { key }) => tally(await inTime(Promise.all(times(5, () => node.use(key)))));
      const signed = async (query, nonce) =>
        inTime(degrading.use(paying.key, query, await signatureFor(paying, query, nonce)));

      await begin(redis);

      expect(await burst(refusing, limited)).toEqual({ SERVICE_UNAVAILABLE: 5 });
      expect(await burst(degrading, limited)).toEqual({ OK: 3, RATE_LIMITED: 2 });
      expect(await signed('mutation { placeOrder }')).toBe('SERVICE_UNAVAILABLE');
      expect(await signed('{ order }', 'n-1')).toBe('SERVICE_UNAVAILABLE');
      expect(await signed('{ order }')).toBe('OK');
      expect(await burst(degrading, paying)).toEqual({ OK: 1, CREDITS_EXHAUSTED: 4 });
      expect(await degrading.health()).toEqual({ status: 'degraded', store: 'up', redis: 'down' });
      expect(await refusing.health()).toEqual({ status: 'unavailable', store: 'up', redis: 'down' });
      for (const node of nodes) expect(await node.metrics()).toMatch(/^keyscope_degraded 1$/m);

      await end(redis);

      await degrading.becomes('ok');
      await expectRecovery(loads[0]);
      expect(degrading.stderr().slice(logged)).toMatch(/Redis is out of reach.*Redis is back/s);
      const [degraded, refused] = await Promise.all(loads.map((load) => load.stop()));
      expect(Object.keys(degraded.codes)).toEqual(['OK']);
      expect(Object.keys(refused.codes).sort()).toEqual(['OK', 'SERVICE_UNAVAILABLE']);
      expect(Math.max(degraded.slowestMs, refused.slowestMs)).toBeLessThan(deadlineMs);
    },
  );

  it.for(faults)(
    'answer 503 in time while MongoDB is $name, lock nobody out, and recover',
    async ({ begin, end }) => {
      const cold = await degrading.issueMany(6);
      const paying = await degrading.issue({ credits: { remaining: 9 } });
      const customer = { 'x-forwarded-for': '192.0.2.9' };
      await degrading.use(paying.key);
      const load = await startLoad(nodes);

      await begin(mongod);

      expect(await degrading.use(load.key)).toBe('OK');
      const needingTheStore = [
        ...cold.map(({ key }, index) => nodes[index % 2].use(key, '{ order }', customer)),
        degrading.use(paying.key),
        degrading.use(rootKey, 'mutation { createApiKey(input: { name: "lost" }) { key } }'),
      ];
      expect(tally(await inTime(Promise.all(needingTheStore)))).toEqual({ SERVICE_UNAVAILABLE: 8 });
      expect(await inTime(degrading.health())).toEqual({ status: 'unavailable', store: 'down', redis: 'up' });
      // By then the cache has aged, and a pause could have been missed.
      await expect
        .poll(() => inTime(degrading.use(undefined, '{ news }')), { ...patiently, interval: 250 })
        .toBe('SERVICE_UNAVAILABLE');
      expect(await inTime(degrading.use(load.key))).toBe('SERVICE_UNAVAILABLE');
      expect(await degrading.metrics()).toMatch(/^keyscope_store_errors_total\{store="keys"\} [1-9]/m);

      await end(mongod);

      await expectRecovery(load);
      for (const { key } of cold) expect(await degrading.use(key, '{ order }', customer)).toBe('OK');
      const { codes, slowestMs } = await load.stop();
      expect(Object.keys(codes).sort()).toEqual(['OK', 'SERVICE_UNAVAILABLE']);
      expect(slowestMs).toBeLessThan(deadlineMs);
      const counted = async () =>
        (await degrading.read(load.id, 'usage { allowed }')).usage.reduce(
          (sum, { allowed }) => sum + allowed,
          0,
        );
      await expect.poll(counted, patiently).toBeGreaterThanOrEqual(codes.OK);
    },
  );

  it('answer parallel management reads in time while MongoDB is frozen', async () => {
    await startLoad(nodes);

    mongod.freeze();

    const reads = times(5, () => degrading.use(rootKey, '{ apiKeys { nodes { id } } }'));
    expect(tally(await inTime(Promise.all(reads)))).toEqual({ SERVICE_UNAVAILABLE: 5 });
  });

  it('answer 503 in time while both are frozen', async () => {
    const load = await startLoad(nodes);

    redis.freeze();
    await degrading.becomes('degraded');
    mongod.freeze();

    for (const node of nodes) expect(await inTime(node.use(load.key))).toBe('SERVICE_UNAVAILABLE');
    await recover();
    await expectRecovery(load);
    expect((await load.stop()).slowestMs).toBeLessThan(deadlineMs);
  });

  it('stay in step when a node is itself suspended for longer than it waits for Redis', async () => {
    const load = await startLoad(nodes);
    const logged = refusing.stderr().length;
    onTestFinished(() => void process.kill(refusing.pid, 'SIGCONT'));

    process.kill(refusing.pid, 'SIGSTOP');
    await sleep(1200);
    process.kill(refusing.pid, 'SIGCONT');

    await expectRecovery(load);
    expect(refusing.stderr().slice(logged)).not.toMatch(/Redis is out of reach/);
  });
});

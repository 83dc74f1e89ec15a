import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { Cluster, Redis } from 'ioredis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MemoryState } from '../../src/storage/memory/state.js';
import { RedisConnection } from '../../src/storage/redis/connection.js';
import { RedisState } from '../../src/storage/redis/state.js';
import { canStartServers, hasServers, sharedServers, startRedisCluster } from '../support/servers.js';

const silent = { info() {}, warn() {}, error() {} };
const windowOf = (limit, windowSeconds = 60, rest = {}) => ({
  name: '',
  cost: 1,
  limit,
  windowSeconds,
  ...rest,
});
const admitted = (results) => results.filter(({ outcome }) => outcome === 'admitted').length;

async function openRedisState({ redis, redisPrefix } = sharedServers()) {
  const connection = new RedisConnection(redis, redisPrefix, silent, () => {});
  await connection.open();
  onTestFinished(() => connection.close());
  return new RedisState(connection);
}

// Redis keeps its own clock, so the suite that both share runs in real time.
describe.for([
  { name: 'this process', available: true, open: async () => new MemoryState(Date.now) },
  { name: 'Redis', available: hasServers, open: () => openRedisState() },
])('the limit state in $name', ({ available, open }) => {
  const test = it.skipIf(!available);

  async function charger() {
    const state = await open();
    return (windows, rest) => state.charge({ subject: 'key', windows, ...rest });
  }

  test('admits exactly 5 of 100 parallel calls under a limit of 5, and counts down', async () => {
    const charge = await charger();

    const results = await Promise.all(Array.from({ length: 100 }, () => charge([windowOf(5)])));

    expect(admitted(results)).toBe(5);
    expect(results.slice(0, 6).map(({ window }) => window.remaining)).toEqual([4, 3, 2, 1, 0, 0]);
  });

  test('gives each of several different charges made at once its own answer', async () => {
    const charge = await charger();
    const once = { replay: { ids: ['a', 'b'], claim: true } };

    const results = await Promise.all([
      charge([windowOf(9), windowOf(2, 3600)], once),
      charge([windowOf(9)], { stamp: 'old' }),
      charge([], once),
      charge([windowOf(7)], { subject: 'other' }),
      charge([windowOf(9), windowOf(2, 3600, { cost: 2 })]),
      charge([windowOf(9)]),
    ]);

    expect(results).toMatchObject([
      { outcome: 'admitted', window: { limit: 2, remaining: 1 } },
      { outcome: 'stale' },
      { outcome: 'replayed' },
      { outcome: 'admitted', window: { limit: 7, remaining: 6 } },
      { outcome: 'limited', index: 1 },
      { outcome: 'admitted', window: { limit: 9, remaining: 7 } },
    ]);
  });

  test('keeps subjects, fields and lengths of window apart', async () => {
    const charge = await charger();
    await charge([windowOf(1)]);

    expect((await charge([windowOf(1)], { subject: 'other' })).outcome).toBe('admitted');
    expect((await charge([windowOf(1, 60, { name: 'Query.a' })])).outcome).toBe('admitted');
    expect((await charge([windowOf(1, 31_622_400)])).outcome).toBe('admitted');
    expect((await charge([windowOf(1)])).outcome).toBe('limited');
    expect(await charge([])).toEqual({ outcome: 'admitted', window: null });
  });

  test('names the tightest window when it admits, and the longest wait when it refuses', async () => {
    const charge = await charger();
    const windows = [windowOf(9, 60), windowOf(1, 120), windowOf(1, 3600), windowOf(1, 600)];

    expect((await charge(windows)).window).toMatchObject({ limit: 1, remaining: 0 });
    const refused = await charge(windows);

    expect(refused).toMatchObject({ outcome: 'limited', index: 2 });
    expect(refused.window.resetMs).toBeGreaterThan(3_500_000);
    expect(refused.window.resetMs).toBeLessThanOrEqual(3_600_000);
  });

  test('charges any mix of windows, costs and changing limits all or nothing', async () => {
    const charge = await charger();
    const part = fc.record({ name: fc.constantFrom('a', 'b', 'c'), limit: fc.nat(12), cost: fc.nat(4) });
    const calls = fc.array(fc.uniqueArray(part, { selector: ({ name }) => name }), { maxLength: 20 });

    for (const [run, sequence] of fc.sample(calls, { seed: 1, numRuns: 60 }).entries()) {
      const used = { a: 0, b: 0, c: 0 };
      for (const parts of sequence) {
        const windows = parts.map(({ name, limit, cost }) =>
          windowOf(limit + 1, 600, { name, cost: cost + 1 }),
        );
        const fits = windows.every(({ name, limit, cost }) => used[name] + cost <= limit);
        expect((await charge(windows, { subject: `key${run}` })).outcome).toBe(fits ? 'admitted' : 'limited');
        if (fits) for (const { name, cost } of windows) used[name] += cost;
      }
    }
  });

  test('has room after the wait that it named, however often it refused meanwhile', async () => {
    const charge = await charger();
    await charge([windowOf(2, 2, { cost: 2 })]);
    await sleep(300);
    const refused = await Promise.all([1, 2, 3].map(() => charge([windowOf(2, 2)])));
    expect(admitted(refused)).toBe(0);

    await sleep(refused[0].window.resetMs + 20);

    expect((await charge([windowOf(2, 2, { cost: 2 })])).outcome).toBe('admitted');
  });

  test('never admits more than the limit in any span of the window', async () => {
    const charge = await charger();
    const passes = [];

    while (passes.length < 25) {
      const sentAt = Date.now();
      if ((await charge([windowOf(10, 1)])).outcome === 'admitted')
        passes.push({ sentAt, answeredAt: Date.now() });
      await sleep(passes.length === 1 ? 700 : 5);
    }

    const spans = passes.slice(10).map(({ answeredAt }, index) => answeredAt - passes[index].sentAt);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(999);
  });

  test('lets one of many parallel requests claim a signature, and counts only that one', async () => {
    const charge = await charger();
    const replay = { ids: ['signature', 'nonce'], claim: true };

    const results = await Promise.all(Array.from({ length: 20 }, () => charge([windowOf(9)], { replay })));

    expect(results.map(({ outcome }) => outcome)).toEqual(['admitted', ...Array(19).fill('replayed')]);
    expect((await charge([], { replay: { ids: ['new', 'nonce'], claim: false } })).outcome).toBe('replayed');
    expect((await charge([], { replay, subject: 'other' })).outcome).toBe('admitted');
    expect((await charge([windowOf(9)])).window.remaining).toBe(7);
  });

  test('claims nothing for a request that is limited, or that only looks', async () => {
    const charge = await charger();
    const ids = ['signature'];

    await charge([windowOf(1, 60, { cost: 2 })], { replay: { ids, claim: true } });
    await charge([], { replay: { ids, claim: false } });

    expect((await charge([], { replay: { ids, claim: true } })).outcome).toBe('admitted');
  });

  test('counts and claims nothing under a stamp that it did not give', async () => {
    const charge = await charger();
    const replay = { ids: ['signature'], claim: true };

    expect(await charge([windowOf(1)], { stamp: '0:invented', replay })).toEqual({ outcome: 'stale' });

    expect((await charge([windowOf(1)], { replay })).outcome).toBe('admitted');
  });

  const all = { releaseClaim: true };

  test("refunds each window's own cost, and leaves the other calls of the slice", async () => {
    const charge = await charger();
    const windows = [windowOf(3, 86_400), windowOf(9, 86_400, { name: 'Query.a', cost: 3 })];
    const [, second] = await Promise.all([1, 2, 3].map(() => charge(windows)));

    await second.refund(all);

    for (const window of windows) {
      expect(await charge([window])).toMatchObject({ outcome: 'admitted', window: { remaining: 0 } });
    }
  });

  test('refunds from the slice that was charged, and then waits for the next', async () => {
    const charge = await charger();
    const first = await charge([windowOf(2, 4)]);
    await sleep(600);
    const secondAt = Date.now();
    await charge([windowOf(2, 4)]);

    await first.refund(all);

    const { window } = await charge([windowOf(2, 4)]);
    expect(window.remaining).toBe(0);
    expect(Date.now() + window.resetMs).toBeGreaterThan(secondAt + 3900);
  });

  test('refunds a later slice without touching an earlier one', async () => {
    const charge = await charger();
    await charge([windowOf(2, 4)]);
    await sleep(600);

    await (await charge([windowOf(2, 4)])).refund(all);

    const { window } = await charge([windowOf(2, 4)]);
    expect(window.remaining).toBe(0);
    expect(window.resetMs).toBeLessThan(3500);
  });

  test('refunds nothing once the slice has left the window', async () => {
    const charge = await charger();
    const old = await charge([windowOf(1, 1)]);
    await sleep(1050);
    expect((await charge([windowOf(1, 1)])).outcome).toBe('admitted');

    await old.refund(all);

    expect((await charge([windowOf(1, 1)])).outcome).toBe('limited');
  });

  test('refunds no more than a slice holds', async () => {
    const charge = await charger();
    const { refund } = await charge([windowOf(5, 86_400, { cost: 3 })]);
    await refund(all);
    await charge([windowOf(5, 86_400)]);

    await refund(all);

    expect((await charge([windowOf(5, 86_400)])).window.remaining).toBe(3);
  });

  test('releases a claim only when told to, and only its own', async () => {
    const charge = await charger();
    const claim = (id) => charge([windowOf(9)], { replay: { ids: [id, `nonce ${id}`], claim: true } });
    const looked = await charge([windowOf(9)], { replay: { ids: ['c', 'nonce c'], claim: false } });
    const [released, kept] = [await claim('a'), await claim('b'), await claim('c')];

    await Promise.all([released.refund(all), kept.refund({ releaseClaim: false }), looked.refund(all)]);

    expect(await Promise.all(['a', 'b', 'c'].map(claim))).toMatchObject([
      { outcome: 'admitted', window: { remaining: 7 } },
      { outcome: 'replayed' },
      { outcome: 'replayed' },
    ]);
  });

  const policy = { attempts: 3, windowSeconds: 300, lockSeconds: 30, maxLockSeconds: 3600 };

  test('locks a network at its third different unknown key, and no other network', async () => {
    const state = await open();
    const locks = [];

    for (const key of 'aaabbcd') locks.push(await state.strike('192.0.2.1', key, policy));

    expect(locks).toEqual([0, 0, 0, 0, 0, 30_000, 0]);
    expect(await state.lockedForMs('192.0.2.1')).toBeGreaterThan(20_000);
    expect(await state.lockedForMs('192.0.2.2')).toBe(0);
  });

  test('forgets an unknown key that has left the window', async () => {
    const state = await open();
    const strike = (key) => state.strike('net', key, { ...policy, windowSeconds: 1 });

    for (const key of 'abc') {
      expect(await strike(key)).toBe(0);
      await sleep(550);
    }
  });

  test('doubles each lock up to the longest, and starts afresh after a quiet time', async () => {
    const state = await open();
    const brief = { ...policy, attempts: 1, lockSeconds: 0.25, maxLockSeconds: 1.5 };
    const locks = [];

    for (const quietMs of [0, 0, 0, 1500, 0]) {
      locks.push(await state.strike('net', 'key', brief));
      await sleep(locks.at(-1) + quietMs + 20);
      expect(await state.lockedForMs('net')).toBe(0);
    }

    expect(locks).toEqual([250, 500, 1000, 1500, 250]);
  });
});

it.skipIf(!canStartServers)('a refund reaches the right server of a Redis Cluster', async () => {
  const { nodes, stop } = await startRedisCluster();
  onTestFinished(stop);
  const state = await openRedisState({
    redis: new Cluster(nodes, { lazyConnect: true }),
    redisPrefix: 'test:',
  });

  for (const subject of 'abcdefgh') {
    const windows = [windowOf(1), windowOf(1, 600, { name: 'Query.a' })];
    const charge = () =>
      state.charge({ subject, windows, replay: { ids: ['signature', 'nonce'], claim: true } });
    await (await charge()).refund({ releaseClaim: true });
    expect([(await charge()).outcome, (await charge()).outcome]).toEqual(['admitted', 'replayed']);
  }
});

describe('the window', () => {
  it('never refuses steady traffic at 90% of the limit', async () => {
    for (const [limit, seconds] of [
      [2, 1],
      [10, 1],
      [1000, 60],
      [5000, 86_400],
    ]) {
      let now = 1_900_000_000_123;
      const state = new MemoryState(() => now);
      const results = [];
      for (let call = 0; call < limit * 4; call++, now += (seconds * 1000) / (limit * 0.9))
        results.push(await state.charge({ subject: 'key', windows: [windowOf(limit, seconds)] }));
      expect(admitted(results)).toBe(limit * 4);
    }
  });

  it.skipIf(!hasServers)(
    'takes a few hundred bytes in Redis whatever the limit, and all there expires',
    async () => {
      const servers = sharedServers();
      const state = await openRedisState(servers);
      const redis = new Redis(servers.redis);
      onTestFinished(() => redis.disconnect());
      await state.readStamp('key');
      await state.beginChange('other', 'writer');
      await state.markWorking('key');
      for (const key of 'ab')
        await state.strike(key, key, {
          attempts: key === 'a' ? 1 : 2,
          windowSeconds: 9,
          lockSeconds: 9,
          maxLockSeconds: 9,
        });
      await state.charge({ subject: 'key', windows: [], replay: { ids: ['signature'], claim: true } });

      for (const until = Date.now() + 1500; Date.now() < until;)
        await state.charge({ subject: 'key', windows: [windowOf(1_000_000, 1)] });

      const keys = await redis.keys(`${servers.redisPrefix}{*`);
      expect(await redis.strlen(keys.find((key) => key.includes('window')))).toBeLessThan(400);
      expect(keys).toHaveLength(8);
      for (const key of keys) expect(await redis.pttl(key), key).not.toBe(-1);
    },
  );
});

describe.skipIf(!hasServers)('a stamp in Redis', () => {
  const outcomeWith = async (state, stamp) =>
    (await state.charge({ subject: 'key', stamp, windows: [] })).outcome;

  it('holds until a change begins, and no other is given until every writer has ended', async () => {
    const state = await openRedisState();
    const stamp = await state.readStamp('key');
    expect(await state.readStamp('key')).toBe(stamp);
    expect(await outcomeWith(state, stamp)).toBe('admitted');

    for (const writer of ['one', 'two']) await state.beginChange('key', writer);
    expect(await outcomeWith(state, stamp)).toBe('stale');
    await state.endChange('key', 'one');
    expect(await state.readStamp('key')).toBeNull();
    await state.endChange('key', 'two');

    expect(await outcomeWith(state, await state.readStamp('key'))).toBe('admitted');
    expect(await outcomeWith(state, stamp)).toBe('stale');
  });

  it("is each subject's own, though many are read in one step", async () => {
    const state = await openRedisState();
    const subjects = Array.from({ length: 40 }, (_, index) => `key ${index}`);
    await state.beginChange(subjects[7], 'writer');

    const together = await Promise.all(subjects.map((subject) => state.readStamp(subject)));

    expect(subjects.filter((_, index) => together[index] === null)).toEqual([subjects[7]]);
    expect(new Set(together).size).toBe(subjects.length);
    for (const [index, subject] of subjects.entries())
      expect(await state.readStamp(subject)).toBe(together[index]);
  });

  it('is voided by the end of a change whose beginning was lost', async () => {
    const state = await openRedisState();
    const stamp = await state.readStamp('key');

    await state.endChange('key', 'writer');

    expect(await outcomeWith(state, stamp)).toBe('stale');
  });
});

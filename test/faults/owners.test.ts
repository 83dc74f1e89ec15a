import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startProxy } from '../support/proxy.js';
import {
  canStartServers,
  sharedServers,
  startRedis,
  startRedisCluster,
  temporaryFolder,
} from '../support/servers.js';
import { ownerWithdrawals, signatureFor, startNode, tally, times, warmKeys } from './nodes.js';

const limitOf = (limit) => [{ limit, windowSeconds: 600 }];
const config = fileURLToPath(new URL('plans.config.js', import.meta.url));
const [suspension] = ownerWithdrawals;

const setUps = {
  'MongoDB and Redis': async () => {
    const redis = await startRedis();
    return { settings: { mongodb: sharedServers().mongodb, redis: redis.url }, stop: () => redis.kill() };
  },
  'MongoDB and Redis Cluster': async () => {
    const cluster = await startRedisCluster();
    const env = { TEST_REDIS_CLUSTER: JSON.stringify(cluster.nodes) };
    return { settings: { mongodb: sharedServers().mongodb, env }, stop: () => cluster.stop() };
  },
  'one SQLite file and Redis': async () => {
    const redis = await startRedis();
    return {
      settings: { redis: redis.url, env: { KEYSCOPE_DATA_DIR: temporaryFolder() } },
      stop: () => redis.kill(),
    };
  },
};

describe.skipIf(!canStartServers).each(Object.keys(setUps))(
  'two nodes on %s',
  { timeout: 120_000 },
  (name) => {
    let servers, nodes, one;
    beforeAll(async () => {
      servers = await setUps[name]();
      nodes = [
        (one = await startNode({ ...servers.settings, config })),
        await startNode({ ...servers.settings, config }),
      ];
    }, 120_000);
    afterAll(() => Promise.all([...nodes.map((node) => node.kill()), servers.stop()]));

    const update = (id, input) =>
      one.manage(
        'mutation ($id: ID!, $input: UpdateApiKeyOwnerInput!) { updateApiKeyOwner(id: $id, input: $input) { id } }',
        { id, input },
      );
    const ownersCredits = async (id) =>
      (await one.manage(`{ apiKeyOwner(id: "${id}") { credits { remaining } } }`)).credits.remaining;
    /** The codes of 200 parallel calls, by key. */
    async function burst(keys, query) {
      const codes = await Promise.all(
        times(200, (index) => nodes[index % 2].use(keys[index % keys.length].key, query)),
      );
      return keys.map((_, place) => codes.filter((_, index) => index % keys.length === place));
    }
    const served = (codes) => codes.filter((code) => code === 'OK').length;

    it.each([
      ['no limits of their own', {}],
      ['limits of their own', { rateLimits: limitOf(30) }],
    ])("pass exactly the owner's limit over five keys with %s", async (ownerId, settings) => {
      await update(ownerId, { plan: 'limited' });
      const keys = await one.issueMany(5, { ownerId, ...settings });

      const first = await burst(keys);

      expect(tally(first.flat())).toEqual({ OK: 37, RATE_LIMITED: 163 });
      if (!settings.rateLimits) return;
      // What the owner refused took nothing from the keys.
      await update(ownerId, { rateLimits: [] });
      expect((await burst(keys)).map(served)).toEqual(first.map((codes) => 30 - served(codes)));
    });

    it("take nothing from the owner's limit for a key that is at its own", async () => {
      await update('tight', { plan: 'limited' });
      const keys = [
        ...(await one.issueMany(4, { ownerId: 'tight', rateLimits: limitOf(2) })),
        await one.issue({ ownerId: 'tight' }),
      ];

      // In one burst, the last key could use up the owner's limit before the others reach their own.
      expect((await burst(keys.slice(0, 4))).map(served)).toEqual([2, 2, 2, 2]);
      expect((await burst(keys)).map(served)).toEqual([0, 0, 0, 0, 29]);
    });

    it.each([
      ["its plan's", { plan: 'metered' }],
      ['its own', { credits: { remaining: 100 } }],
    ])(
      'spend exactly %s credits, and none of a key for a call that the owner cannot pay',
      async (ownerId, input) => {
        await update(ownerId, input);
        const keys = await one.issueMany(5, { ownerId, credits: { remaining: 1000 } });

        const codes = await burst(keys, '{ report }');

        expect(tally(codes.flat())).toEqual({ OK: 33, CREDITS_EXHAUSTED: 167 });
        expect(await ownersCredits(ownerId)).toBe(1);
        const left = await Promise.all(
          keys.map(async ({ id }) => (await one.read(id, 'credits { remaining }')).credits.remaining),
        );
        expect(left).toEqual(codes.map((own) => 1000 - 3 * served(own)));
      },
    );

    it('make exactly maxKeys keys', async () => {
      await update('few', { plan: 'few' });

      const made = await Promise.allSettled(times(40, (index) => nodes[index % 2].issue({ ownerId: 'few' })));

      expect(tally(made.map(({ reason }) => reason?.message ?? 'made'))).toEqual({ made: 7, CONFLICT: 33 });
    });

    it('leave a signature unused when the owner refuses its call', async () => {
      await update('signs', { rateLimits: limitOf(1) });
      const issued = await one.issue({ ownerId: 'signs' });
      const signed = [issued.key, '{ order }', await signatureFor(issued, '{ order }', 'n-1')];
      await one.use(issued.key);

      expect(await one.use(...signed)).toBe('RATE_LIMITED');
      await update('signs', { rateLimits: limitOf(5) });
      expect([await nodes[1].use(...signed), await one.use(...signed)]).toEqual(['OK', 'REPLAYED_REQUEST']);
    });

    it('hold a suspension and a downgrade at once, even for a key on its reserve', async () => {
      const keys = await warmKeys(...nodes, 20, ownerWithdrawals);
      await update('spent', { rateLimits: limitOf(5) });
      const { key } = await one.issue({ ownerId: 'spent', scopes: ['keys:write'], rateLimits: limitOf(1) });
      const useReserve = () => nodes[1].use(key, '{ currentApiKey { id } }');
      expect([await useReserve(), await useReserve()]).toEqual(['OK', 'OK']);

      await Promise.all([keys.withdraw(), update('spent', { enabled: false })]);

      await keys.expectRefused();
      expect(await useReserve()).toBe('DISABLED_API_KEY');
    });
  },
);

describe.skipIf(!canStartServers)(
  "a store's first suspension holds at once on a node",
  { timeout: 120_000 },
  () => {
    it.each(['in good health', 'that is frozen during it', 'that the writer cannot tell'])(
      '%s',
      async (fault) => {
        const redis = await startRedis();
        const writersRedis = await startProxy(redis.port);
        const { mongodb } = sharedServers();
        const writer = await startNode({ mongodb, redis: `redis://127.0.0.1:${writersRedis.port}` });
        const reader = await startNode({ mongodb, redis: redis.url });
        onTestFinished(() => Promise.all([writer.kill(), reader.kill(), writersRedis.stop(), redis.kill()]));
        const { key } = await writer.issue({ ownerId: 'acme' });
        expect(await reader.use(key)).toBe('OK');

        if (fault.includes('frozen')) process.kill(reader.pid, 'SIGSTOP');
        if (fault.includes('cannot tell')) writersRedis.cut();
        await writer.manage(suspension.mutation, { id: 'acme' });
        const answer = reader.use(key);
        process.kill(reader.pid, 'SIGCONT');

        expect(await answer).toBe(suspension.refusal);
      },
    );
  },
);

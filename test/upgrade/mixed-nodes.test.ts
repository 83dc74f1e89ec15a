import { setTimeout as sleep } from 'node:timers/promises';
import { deriveToken } from 'keyscope/client';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { burstOver, signatureFor, startNode, tally, times, warmKeys, withdrawals } from '../faults/nodes.js';
import { buildCommit, currentBuild, findCommit, releasedCommit } from '../support/builds.js';
import { hasServers, sharedServers } from '../support/servers.js';

const limitOf = (limit) => ({ limit, windowSeconds: 600 });
const parentSettings = { ownerId: 'acme', scopes: ['orders:read', 'keys:write'] };
const tokenFrom = async (node, key) =>
  (await node.manage('mutation { createApiToken { token } }', {}, key)).token;

describe.skipIf(!hasServers || !findCommit(releasedCommit))('the release beside the current build', () => {
  const nodes = {};

  beforeAll(async () => {
    const builds = { released: buildCommit(releasedCommit), current: currentBuild };
    const { mongodb, redis, redisPrefix } = sharedServers();
    // In this order, as in an upgrade: the current build joins a store that the release made.
    for (const [name, build] of Object.entries(builds))
      nodes[name] = await startNode({ mongodb, redis, config: { redisPrefix }, build });
  }, 180_000);

  afterAll(() => Promise.all(Object.values(nodes).map((node) => node.kill())));

  describe.each([
    ['released', 'current'],
    ['current', 'released'],
  ])('from the %s node to the %s one', (from, to) => {
    let one, other;

    beforeAll(() => {
      [one, other] = [nodes[from], nodes[to]];
    });

    const burst = (count, ...request) => burstOver([one, other], count, ...request);
    const useAll = (node, credentials) => Promise.all(credentials.map((text) => node.use(text)));
    const balancesOf = (id) =>
      Promise.all(
        [one, other].map(async (node) => (await node.read(id, 'credits { remaining }')).credits.remaining),
      );

    /** A parent, its child, a token of each and a derived token, all issued by `one`. */
    async function issueFamily(settings) {
      const parent = await one.issue({ ...parentSettings, ...settings });
      const child = await one.issue({}, parent.key);
      const tokens = [
        await tokenFrom(one, parent.key),
        await tokenFrom(one, child.key),
        await deriveToken({ keyId: parent.id, signingSecret: parent.signingSecret }),
      ];
      return { id: parent.id, credentials: [parent.key, child.key, ...tokens] };
    }

    it("a key's rate limit is exact", async () => {
      const { key } = await one.issue({ rateLimits: [limitOf(15)] });

      expect(await burst(60, key)).toEqual({ OK: 15, RATE_LIMITED: 45 });
    });

    it("a field's rate limit is exact", async () => {
      const { key } = await one.issue();

      expect(await burst(40, key, '{ export }')).toEqual({ OK: 4, RATE_LIMITED: 36 });
    });

    it('credits are exact, and an operation is charged whole or not at all', async () => {
      const { id, key } = await one.issue({ credits: { remaining: 32 } });

      expect(await burst(40, key, '{ report }')).toEqual({ OK: 10, CREDITS_EXHAUSTED: 30 });
      expect(await balancesOf(id)).toEqual([2, 2]);
      expect(await burst(10, key)).toEqual({ OK: 2, CREDITS_EXHAUSTED: 8 });
      expect(await balancesOf(id)).toEqual([0, 0]);
    });

    // The builds need not agree on whether such a refusal counts in the key's window, so the rest is a range.
    it.each([
      { cause: "a field's limit", query: '{ export }', refusal: 'RATE_LIMITED' },
      { cause: 'credits', query: '{ report }', refusal: 'CREDITS_EXHAUSTED', credits: { remaining: 12 } },
    ])("calls refused for $cause let nobody pass the key's limit", async ({ query, refusal, credits }) => {
      const { id, key } = await one.issue({ rateLimits: [limitOf(30)], credits });
      expect(await burst(20, key, query)).toEqual({ OK: 4, [refusal]: 16 });
      if (credits)
        await one.manage('mutation ($id: ID!) { adjustApiKeyCredits(id: $id, by: 100) { id } }', { id });

      const codes = await burst(40, key);

      expect(codes).toEqual({ OK: codes.OK, RATE_LIMITED: 40 - codes.OK });
      expect(codes.OK).toBeGreaterThanOrEqual(30 - 20);
      expect(codes.OK).toBeLessThanOrEqual(30 - 4);
    });

    it.each([
      { what: 'a signed mutation', query: 'mutation { placeOrder }' },
      { what: 'a query with a nonce', query: '{ order }', nonce: 'n-1' },
    ])('$what is accepted once, in turn or in parallel', async ({ query, nonce }) => {
      const [inTurn, inParallel] = await Promise.all(
        (await one.issueMany(2, { requireSignature: true })).map(async (issued) => [
          issued.key,
          query,
          await signatureFor(issued, query, nonce),
        ]),
      );

      expect([await one.use(...inTurn), await other.use(...inTurn)]).toEqual(['OK', 'REPLAYED_REQUEST']);
      expect(await burst(20, ...inParallel)).toEqual({ OK: 1, REPLAYED_REQUEST: 19 });
    });

    it('keys, children and tokens work, and share one balance', async () => {
      const { id, credentials } = await issueFamily({ credits: { remaining: 25 } });
      expect(tally(await useAll(other, credentials))).toEqual({ OK: 5 });

      const calls = times(40, (index) => [one, other][index % 2].use(credentials[index % 5]));

      expect(tally(await Promise.all(calls))).toEqual({ OK: 20, CREDITS_EXHAUSTED: 20 });
      expect(await balancesOf(id)).toEqual([0, 0]);
    });

    it('a key, its child and their tokens share one rate limit', async () => {
      const { credentials } = await issueFamily({ rateLimits: [limitOf(23)] });

      const calls = times(40, (index) => [one, other][index % 2].use(credentials[index % 5]));

      // Issuing the child and two tokens took three of the 23.
      expect(tally(await Promise.all(calls))).toEqual({ OK: 20, RATE_LIMITED: 20 });
    });

    it('a revocation, narrowing, disabling, rotation or deletion holds at once', async () => {
      const keys = await warmKeys(one, other, 5 * withdrawals.length);

      await keys.withdraw();

      await keys.expectRefused();
    });

    it('narrowing or revoking a parent holds at once for its child and their tokens', async () => {
      const [revocation, narrowing] = withdrawals;
      for (const { mutation, refusal } of [narrowing, revocation]) {
        const { id, credentials } = await issueFamily();
        expect(tally(await useAll(other, credentials))).toEqual({ OK: 5 });

        await one.manage(mutation, { id });

        expect(tally(await useAll(other, credentials))).toEqual({ [refusal]: 5 });
      }
    });

    it.each([
      { graceSeconds: 0, oldKeyGets: 'INVALID_API_KEY' },
      { graceSeconds: 600, oldKeyGets: 'OK' },
    ])('a rotation with $graceSeconds s of grace gives a key that works at once', async (expected) => {
      const { id, key } = await other.issue();
      expect(await other.use(key)).toBe('OK');
      const rotate = `mutation ($id: ID!) { rotateApiKey(id: $id, graceSeconds: ${expected.graceSeconds}) { key } }`;

      const rotated = await one.manage(rotate, { id });

      expect([await other.use(key), await other.use(rotated.key)]).toEqual([expected.oldKeyGets, 'OK']);
    });

    it("a token's revocation holds at once, and spares the key's other tokens", async () => {
      const { key } = await other.issue();
      const tokens = [await tokenFrom(other, key), await tokenFrom(other, key)];
      expect(await useAll(other, tokens)).toEqual(['OK', 'OK']);

      await one.manage(
        'mutation ($token: String!) { revokeApiToken(token: $token) }',
        { token: tokens[0] },
        key,
      );

      expect(await useAll(other, tokens)).toEqual(['REVOKED_API_KEY', 'OK']);
    });

    it("a pause, and its end, hold a second later, and let nobody pass the key's limit", async () => {
      const setPaused = (paused) => one.manage(`mutation { setApiAccessPaused(paused: ${paused}) }`);
      onTestFinished(() => setPaused(false));
      const { key } = await one.issue({ rateLimits: [limitOf(20)] });
      expect(await burst(2, key)).toEqual({ OK: 2 });

      await setPaused(true);
      await sleep(1000);
      expect(await burst(10, key)).toEqual({ ACCESS_PAUSED: 10 });

      await setPaused(false);
      await sleep(1000);
      expect(await burst(2, key)).toEqual({ OK: 2 });
      const { RATE_LIMITED, OK } = await burst(30, key);
      expect(OK + RATE_LIMITED).toBe(30);
      expect(OK).toBeLessThanOrEqual(20 - 4);
    });
  });
});

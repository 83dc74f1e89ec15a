import { setTimeout as sleep } from 'node:timers/promises';
import { deriveToken } from 'keyscope/client';
import mongoose from 'mongoose';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { canStartServers, sharedServers, startRedis } from '../support/servers.js';
import { burstOver, signatureFor, startLoad, startNode, tally, tellRedis, times } from './nodes.js';

const limitOf = (limit, windowSeconds = 600) => ({ limit, windowSeconds });
const from = (address) => ({ 'x-forwarded-for': address });

describe.skipIf(!canStartServers)('across two nodes', () => {
  let mongodb, redis, nodes, one, two;

  beforeAll(async () => {
    ({ mongodb } = sharedServers());
    redis = await startRedis();
    const config = { trustProxy: ['127.0.0.1'], anonymousRateLimits: [limitOf(7)] };
    [one, two] = nodes = await Promise.all(times(2, () => startNode({ mongodb, redis: redis.url, config })));
  });

  afterAll(() => Promise.all([one, two, redis].map((server) => server.kill())));
  beforeEach(async () => void (await startLoad(nodes)));

  const burst = (count, ...request) => burstOver(nodes, count, ...request);
  const balanceOf = async (id) => (await two.read(id, 'credits { remaining }')).credits.remaining;

  it('exactly 5 of 100 parallel calls pass a limit of 5', async () => {
    const { key } = await one.issue({ rateLimits: [limitOf(5), limitOf(50, 3600)] });

    expect(await burst(100, key)).toEqual({ OK: 5, RATE_LIMITED: 95 });
  });

  it("a field's limit and an address's are exact too", async () => {
    const { key } = await one.issue();

    expect(await burst(30, key, '{ a: export b: export }')).toEqual({ OK: 2, RATE_LIMITED: 28 });
    expect(await burst(30, undefined, '{ news }', from('192.0.2.1'))).toEqual({ OK: 7, RATE_LIMITED: 23 });
  });

  it('a key, its child and its token share one limit and one balance', async () => {
    for (const [settings, refusal] of [
      [{ rateLimits: [limitOf(11)] }, 'RATE_LIMITED'],
      [{ credits: { remaining: 10 } }, 'CREDITS_EXHAUSTED'],
    ]) {
      const parent = await one.issue({ ownerId: 'acme', scopes: ['orders:read', 'keys:write'], ...settings });
      // This call counts against the limit, and costs no credit.
      const child = await one.issue({}, parent.key);
      const token = await deriveToken({ keyId: parent.id, signingSecret: parent.signingSecret });

      const calls = times(60, (index) => nodes[index % 2].use([parent.key, child.key, token][index % 3]));

      expect(tally(await Promise.all(calls))).toEqual({ OK: 10, [refusal]: 50 });
    }
  });

  it('no call is counted twice or lost while its key is being changed', async () => {
    const { id, key } = await one.issue({ rateLimits: [limitOf(60)], credits: { remaining: 100 } });
    const rename = `mutation ($id: ID!) { updateApiKey(id: $id, input: { name: "renamed" }) { id } }`;

    for (let round = 0; round < 10; round++) {
      const [codes] = await Promise.all([
        burst(6, key),
        one.manage(rename, { id }),
        two.manage(rename, { id }),
      ]);
      expect(codes).toEqual({ OK: 6 });
    }

    expect(await burst(2, key)).toEqual({ RATE_LIMITED: 2 });
    expect(await balanceOf(id)).toBe(40);
  });

  it('a call every 200 ms is never refused by a limit of 10 a second', async () => {
    const { key } = await one.issue({ rateLimits: [limitOf(10, 1)] });
    const codes = [];

    for (let call = 0; call < 50; call++, await sleep(200)) codes.push(await nodes[call % 2].use(key));

    expect(tally(codes)).toEqual({ OK: 50 });
  });

  it('exactly 10 of 200 parallel calls spend 10 credits, and emptying Redis refills none', async () => {
    const { id, key } = await one.issue({ credits: { remaining: 10 } });

    expect(await burst(200, key)).toEqual({ OK: 10, CREDITS_EXHAUSTED: 190 });

    await tellRedis(redis.url, 'flushall');
    expect(await burst(10, key)).toEqual({ CREDITS_EXHAUSTED: 10 });
    expect(await two.read(id, 'status credits { remaining }')).toEqual({
      status: 'ACTIVE',
      credits: { remaining: 0 },
    });
  });

  it('an operation is charged once, whole or not at all', async () => {
    const { id, key } = await one.issue({ rateLimits: [limitOf(21)], credits: { remaining: 12 } });

    expect(await one.use(key, '{ order invoice again: order }')).toBe('OK');
    expect(await burst(20, key, '{ report }')).toEqual({ OK: 3, CREDITS_EXHAUSTED: 17 });

    expect(await balanceOf(id)).toBe(2);
    // The refused operations used no call, so the limit still has room.
    expect(await two.use(key)).toBe('OK');
  });

  it('adjustments that race with use lose nothing', async () => {
    const { id, key } = await one.issue({ credits: { remaining: 5 } });
    const adjust = 'mutation ($id: ID!) { adjustApiKeyCredits(id: $id, by: 2) { id } }';

    const [codes] = await Promise.all([
      burst(60, key),
      ...times(10, (index) => nodes[index % 2].manage(adjust, { id })),
    ]);

    expect(codes.OK + (await balanceOf(id))).toBe(25);
  });

  it('a refill that falls due under parallel calls is given once', async () => {
    const { id, key } = await one.issue({
      credits: { remaining: 2, refillAmount: 10, refillInterval: 'DAY' },
    });
    const client = new mongoose.mongo.MongoClient(mongodb);
    onTestFinished(() => client.close());
    const dueYesterday = { $set: { 'credits.refill.dueAt': Date.now() - 86_400_000 } };
    await client.db().collection('keyscope_keys').updateOne({ _id: id }, dueYesterday);

    expect(await burst(100, key)).toEqual({ OK: 10, CREDITS_EXHAUSTED: 90 });
    expect(await burst(10, key)).toEqual({ CREDITS_EXHAUSTED: 10 });
  });

  it('parallel changes to one key lose nothing', async () => {
    const { id } = await one.issue();
    const rotate = 'mutation ($id: ID!) { rotateApiKey(id: $id, graceSeconds: 600) { key } }';

    const rotated = await Promise.all(times(12, (index) => nodes[index % 2].manage(rotate, { id })));

    expect(tally(await Promise.all(rotated.map(({ key }) => two.use(key))))).toEqual({ OK: 12 });
  });

  it('a signed mutation, or any request with a nonce, is accepted once', async () => {
    const issued = await one.issue({ requireSignature: true });
    const signed = async (query, nonce) =>
      burst(20, issued.key, query, await signatureFor(issued, query, nonce));

    expect(await signed('mutation { placeOrder }')).toEqual({ OK: 1, REPLAYED_REQUEST: 19 });
    expect(await signed('{ order }', 'n-1')).toEqual({ OK: 1, REPLAYED_REQUEST: 19 });
    expect(await signed('{ order }')).toEqual({ OK: 20 });
  });

  it('guesses add up to one lockout, which spares a key that worked on either node', async () => {
    const [working, unused] = await one.issueMany(2);
    const guesser = from('198.51.100.7');
    expect(await one.use(working.key)).toBe('OK');

    for (const [index, node] of [one, two, one].entries())
      expect(await node.use(`guess-${index}`, '{ order }', guesser)).toBe('INVALID_API_KEY');

    expect(await burst(2, 'guess-4', '{ order }', guesser)).toEqual({ LOCKED_OUT: 2 });
    expect(await burst(2, unused.key, '{ order }', guesser)).toEqual({ LOCKED_OUT: 2 });
    expect(await burst(2, working.key, '{ order }', guesser)).toEqual({ OK: 2 });
    expect(await burst(2, unused.key, '{ order }', from('198.51.100.8'))).toEqual({ OK: 2 });
  });
});

import { deriveToken } from 'keyscope/client';
import { describe, expect, it } from 'vitest';
import { deployments, openApi } from '../support/library.js';
import { manageAs } from '../support/management.js';

const perDay = (limit) => [{ limit, windowSeconds: 86_400 }];
const typeDefs = `
  type Row { id: ID }
  type Query {
    rows(first: Int, give: Int): [Row] @public
    paid(first: Int): [Row] @credits(cost: 5) @rateLimit(limit: 2, windowSeconds: 86400)
  }`;
const list = (_, { first, give = first }) => Array.from({ length: give }, () => ({}));
const resolvers = { Query: { rows: list, paid: list } };

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  async function open(settings = {}, store = options()) {
    const api = await openApi({ typeDefs, resolvers, cost: { limits: perDay(100) }, ...store, ...settings });
    const rows = (key, first, give = first) =>
      api.send(`{ rows(first: ${first}, give: ${give}) { id } }`, { key });
    const left = async (key) => (await rows(key, 1, 0)).body.extensions.cost.remaining;
    return { ...api, rows, left };
  }

  it('charges the estimate, and corrects it down or up', async () => {
    const { rows, left, keyWith } = await open();
    const key = await keyWith();
    expect((await rows(key, 50, 20)).body.extensions.cost).toEqual({
      estimated: 50,
      actual: 20,
      limit: 100,
      remaining: 80,
    });
    expect(await left(key)).toBe(80);
    expect((await rows(key, 5, 30)).body.extensions.cost).toMatchObject({ actual: 30, remaining: 50 });
    expect(await left(key)).toBe(50);
    expect((await rows(key, 5, 90)).body.extensions.cost).toMatchObject({ actual: 90, remaining: 0 });
    expect((await rows(key, 1)).code).toBe('RATE_LIMITED');
  });

  it('says how long to wait only where waiting helps, and a refusal uses up nothing', async () => {
    const { send, rows, left, issue, keyscope } = await open();
    const { key, apiKey } = await issue({ rateLimits: perDay(10), credits: { remaining: 6 } });
    await rows(key, 60);
    const refused = await send('{ paid(first: 50) { id } }', { key });
    const cost = { estimated: 50, limit: 100, remaining: 40 };
    expect(refused).toMatchObject({ status: 429, code: 'RATE_LIMITED', body: { extensions: { cost } } });
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(86_000);
    expect(refused.headers['x-ratelimit-remaining']).toBe('9');
    const hopeless = await rows(key, 101);
    expect(hopeless).toMatchObject({ status: 429, errors: [{ message: expect.stringContaining('whole') }] });
    expect(hopeless.headers['retry-after']).toBeUndefined();

    expect((await send('{ paid(first: 1) { id } }', { key })).status).toBe(200);
    expect((await send('{ paid(first: 30) { id } }', { key })).code).toBe('CREDITS_EXHAUSTED');
    await keyscope.keys.adjustCredits(apiKey.id, 1);
    expect(await left(key)).toBe(39);
  });

  it("gives the points back when another of the host's plugins refuses", async () => {
    const veto = {
      requestDidStart: async () => ({
        async didResolveOperation({ operationName }) {
          if (operationName) throw new Error('No.');
        },
      }),
    };
    const { send, left, keyWith } = await open({ apollo: { plugins: [veto] } });
    const key = await keyWith();
    await send('query Vetoed { rows(first: 70) { id } }', { key });
    expect(await left(key)).toBe(100);
  });

  it('charges each operation of a batch', async () => {
    const { send, keyWith } = await open();
    const rawBody = JSON.stringify(Array(4).fill({ query: '{ rows(first: 30) { id } }' }));
    const { body } = await send(null, { key: await keyWith(), rawBody });
    expect(body.map(({ errors }) => errors?.[0].extensions.code)).toEqual([...Array(3), 'RATE_LIMITED']);
  });

  it("shares a key's limits with its children and tokens, and an owner's among its keys", async () => {
    const plans = { pro: { costLimits: perDay(500), maxCost: 300 } };
    const api = await open({
      plans,
      identify: ({ headers }) => headers.user && { id: 'u', ownerId: 'acme' },
    });
    const { rows, left, issue, keyscope, send } = api;
    const parent = await issue({
      ownerId: 'solo',
      scopes: ['keys:write'],
      costLimits: perDay(40),
      maxCost: 30,
    });
    const child = (await manageAs(api, parent.key).create({})).value.key;
    const token = await deriveToken({ keyId: parent.apiKey.id, signingSecret: parent.signingSecret });
    for (const key of [child, token]) {
      expect((await rows(key, 31)).code).toBe('LIMIT_EXCEEDED');
      await rows(key, 15);
    }
    expect(await left(parent.key)).toBe(10);

    await keyscope.owners.update('acme', { plan: 'pro' });
    const [first, second] = [await issue({ ownerId: 'acme' }), await issue({ ownerId: 'acme' })];
    expect(first.apiKey.costLimits).toEqual([]);
    expect((await rows(first.key, 301)).body.extensions.cost).toEqual({ estimated: 301, limit: 300 });
    await rows(first.key, 300, 250);
    expect(await left(second.key)).toBe(250);
    const ofUser = await send('{ rows(first: 400) { id } }', { headers: { user: '1' } });
    expect(ofUser.body.extensions.cost).toEqual({ estimated: 400, actual: 400 });

    const owner = await keyscope.owners.update('acme', { maxCost: 1000, costLimits: [] });
    expect(owner).toMatchObject({ maxCost: 1000, ownSettings: ['plan', 'costLimits', 'maxCost'] });
    expect((await rows(first.key, 1000)).status).toBe(200);
  });

  it('gives all the keys that users make one set of the default limits, and each address its own', async () => {
    const { rows, left, keyscope, send } = await open();
    const keys = keyscope.keys.as({ id: 'u', ownerId: 'acme', scopes: ['keys:write'] });
    const [first, second] = [await keys.create({ name: 'a' }), await keys.create({ name: 'b' })];
    await rows(first.key, 70, 60);
    expect(await left(second.key)).toBe(40);
    await rows(undefined, 90);
    expect(await left(undefined)).toBe(10);
    expect((await send('{ rows(first: 90) { id } }', { ip: '127.0.0.9' })).status).toBe(200);
  });

  it('lets only keys:admin set them, and never above the server max', async () => {
    const api = await open({ cost: { max: 50 } });
    const writer = await api.issue({ scopes: ['keys:write'], maxCost: 5, costLimits: perDay(5) });
    const manage = manageAs(api, writer.key);
    for (const input of [{ maxCost: 9 }, { costLimits: [] }]) {
      expect((await manage.create(input)).code).toBe('FORBIDDEN');
      expect((await manage.update(writer.apiKey.id, input)).code).toBe('FORBIDDEN');
    }
    expect((await manage.update(writer.apiKey.id, { maxCost: null })).code).toBe('FORBIDDEN');
    await api.keyscope.keys.update(writer.apiKey.id, { maxCost: 900, costLimits: null });
    expect((await api.rows(writer.key, 51)).body.extensions.cost.limit).toBe(50);
    expect((await api.rows(writer.key, 50)).status).toBe(200);
  });

  it('is exact under parallel calls', async () => {
    const store = options();
    const nodes = [await open({}, store), ...(store.redis ? [await open({}, store)] : [])];
    const { key } = await nodes[0].issue({ costLimits: perDay(1000) });
    const burst = (first, give) =>
      Promise.all(
        Array.from({ length: 200 }, (_, call) => nodes[call % nodes.length].rows(key, first, give)),
      );
    const served = (answers) => answers.filter(({ status }) => status === 200).length;
    const corrected = served(await burst(9, 2));
    expect(corrected).toBeGreaterThanOrEqual(111);
    expect(await nodes[0].left(key)).toBe(1000 - 2 * corrected);
    expect(served(await burst(7, 7))).toBe(Math.floor((1000 - 2 * corrected) / 7));
  });
});

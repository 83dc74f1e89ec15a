import { describe, expect, it } from 'vitest';
import { deployments, manualClock, openApi } from '../support/library.js';

const typeDefs =
  'type Query { a: Int @auth, b: Int @credits(cost: 1), secret: Int @auth(scopes: ["secret"]) }';
const share = '{ id name allowed denied rateLimited }';
const query = `{ apiKeyTraffic(interval: DAY) { buckets { allowed denied rateLimited creditsSpent } refusals { name count }
  rootFields { name count } keys ${share} owners ${share} throttled ${share}
  expiring { name } lowBalances { name ownerId remaining } } }`;

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  /** Two days of traffic, on nodes that have since closed, and a third node to read it. */
  async function openAfterTraffic() {
    const now = manualClock();
    const settings = { ...options(), typeDefs, now };
    const nodes = [await openApi(settings), await openApi(settings)];
    const { issue, keyscope } = nodes[0];
    const call = async ({ key }, times, field = 'a') => {
      for (let index = 0; index < times; index++) await nodes[index % 2].send(`{ ${field} }`, { key });
    };
    const inDays = (days) => new Date(now() + days * 86_400_000);
    await keyscope.owners.update('acme', { name: 'Acme' });
    const busy = await issue({ name: 'Busy', ownerId: 'acme', expiresAt: inDays(5) });
    const dry = await issue({
      name: 'Dry',
      ownerId: 'zeta',
      credits: { remaining: 4 },
      expiresAt: inDays(3),
    });
    const slow = await issue({
      name: 'Slow',
      ownerId: 'zeta',
      rateLimits: [{ limit: 1, windowSeconds: 86_400 }],
    });
    const gone = await issue({ name: 'Gone', ownerId: 'acme', expiresAt: inDays(2) });
    await issue({ name: 'Later', expiresAt: inDays(60) });
    await call(busy, 6);
    await call(gone, 1);
    await keyscope.keys.revoke(gone.apiKey.id);
    await keyscope.keys.delete(gone.apiKey.id);
    now.advance(86_400);
    await call(busy, 2, 'secret');
    await call(dry, 4, 'b');
    for (let index = 0; index < 3; index++) await nodes[0].send('{ a }', { key: slow.key });
    await call({ key: 'no-such-key' }, 1);
    await Promise.all(nodes.map((node) => node.keyscope.close()));
    const reader = await openApi(settings);
    const as = async (ownerId) => {
      const { key } = await reader.issue({ name: 'Reader', scopes: ['keys:read'], ownerId });
      return (text) => reader.send(text, { key });
    };
    return { as, reader };
  }
  const others = (shares) => shares.filter(({ name }) => name !== 'Reader');

  it('adds up the traffic of all nodes, and lists what needs attention', async () => {
    const { as } = await openAfterTraffic();
    const { apiKeyTraffic: traffic } = (await (await as(null))(query)).data;
    expect(traffic.buckets).toEqual([
      { allowed: 7, denied: 0, rateLimited: 0, creditsSpent: 0 },
      { allowed: 6, denied: 3, rateLimited: 2, creditsSpent: 4 },
    ]);
    const byName = (counts) => Object.fromEntries(counts.map(({ name, count }) => [name, count]));
    expect(byName(traffic.refusals)).toEqual({ FORBIDDEN: 2, RATE_LIMITED: 2, INVALID_API_KEY: 1 });
    expect(traffic.rootFields).toEqual([
      { name: 'Query.a', count: 8 },
      { name: 'Query.b', count: 4 },
    ]);
    expect(others(traffic.keys)).toMatchObject([
      { name: 'Busy', allowed: 6, denied: 2 },
      { name: 'Dry', allowed: 4 },
      { name: 'Slow', allowed: 1, rateLimited: 2 },
      { name: null, allowed: 1 },
    ]);
    expect(traffic.owners).toMatchObject([
      { id: 'acme', name: 'Acme', allowed: 7 },
      { id: 'zeta', name: null, allowed: 5 },
    ]);
    expect(traffic.throttled).toMatchObject([{ name: 'Slow', rateLimited: 2 }]);
    expect(traffic.expiring).toEqual([{ name: 'Dry' }, { name: 'Busy' }]);
    expect(traffic.lowBalances).toEqual([{ name: 'Dry', ownerId: 'zeta', remaining: 0 }]);
  });

  it('shows an owner its own alone, and counts only its keys', async () => {
    const { as, reader } = await openAfterTraffic();
    const send = await as('acme');
    const { apiKeyTraffic: traffic } = (await send(query)).data;
    expect(traffic).toMatchObject({
      buckets: [{ allowed: 7 }, { allowed: 1, denied: 2, rateLimited: 0, creditsSpent: 0 }],
      refusals: [{ name: 'FORBIDDEN', count: 2 }],
      rootFields: [{ name: 'Query.a', count: 7 }],
      owners: [],
      throttled: [],
      expiring: [{ name: 'Busy' }],
      lowBalances: [],
    });
    expect(others(traffic.keys).map(({ name }) => name)).toEqual(['Busy', null]);
    const counts =
      '{ all: apiKeyCount, zeta: apiKeyCount(filter: { ownerId: "zeta" }), busy: apiKeyCount(filter: { search: "bu" }) }';
    expect((await send(counts)).data).toEqual({ all: 2, zeta: 0, busy: 1 });
    expect((await (await as(null))(counts)).data).toEqual({ all: 6, zeta: 2, busy: 1 });
    const key = await reader.keyWith('secret');
    for (const text of [query, counts]) expect((await reader.send(text, { key })).code).toBe('FORBIDDEN');
  });
});

it('bounds the period, and the reports of one request', async () => {
  const { send, keyWith } = await openApi();
  const key = await keyWith('keys:read');
  const { errors } = await send('{ apiKeyTraffic(since: "2020-01-01T00:00:00Z") { buckets { start } } }', {
    key,
  });
  expect(errors[0].message).toContain('93 days');
  const many = Array.from({ length: 20 }, (_, index) => `t${index}: apiKeyTraffic { buckets { start } }`);
  expect((await send(`{ ${many.join(' ')} }`, { key })).errors[0].message).toContain('apiKeyTraffic as 100');
});

it('names no root field that scoped introspection hides from the reader', async () => {
  const { send, keyWith } = await openApi({ typeDefs, introspection: 'scoped' });
  const [wide, narrow] = [await keyWith('keys:read', 'secret'), await keyWith('keys:read')];
  await send('{ a secret }', { key: wide });
  const namesFor = async (key) =>
    (await send('{ apiKeyTraffic { rootFields { name } } }', { key })).data.apiKeyTraffic.rootFields.map(
      ({ name }) => name,
    );
  expect([await namesFor(wide), await namesFor(narrow)]).toEqual([['Query.a', 'Query.secret'], ['Query.a']]);
});

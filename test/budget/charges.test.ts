import { describe, expect, it } from 'vitest';
import { deployments } from '../support/library.js';
import { openCounted } from '../support/counted.js';

const typeDefs = `
  interface Media { scan: Int @credits(cost: 2) }
  type Book implements Media { scan: Int, summary: Int @credits(cost: 3), next: Book, rare: Int @rateLimit(limit: 5, windowSeconds: 600) }
  type Movie implements Media { scan: Int @credits(cost: 7) }
  type Secret implements Media @auth(scopes: ["secrets"]) { scan: Int @credits(cost: 50) }
  type Query {
    plain: Int
    free: Int @credits(cost: 0)
    search(n: Int): Int @credits(cost: 5)
    locked: Int @credits(cost: 40) @auth(scopes: ["secrets"])
    book: Book
    books: [Book]
    media: Media
    once: Int @rateLimit(limit: 1, windowSeconds: 600) @credits(cost: 10)
    thrice: Int @rateLimit(limit: 3, windowSeconds: 600) @public
  }
  type Mutation { buy: Int @credits(cost: 4) @rateLimit(limit: 1, windowSeconds: 600), wipe: Int @auth(scopes: ["secrets"]) }
  type Subscription { ticks: Int @credits(cost: 6) }`;
const one = () => 1;
const resolvers = {
  Query: { once: one, thrice: one, search: one, book: () => ({}), books: () => [{}, {}, {}] },
  Mutation: { buy: one },
};
const batchOf = (...queries) => JSON.stringify(queries.map((query) => ({ query })));

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  async function open(remaining = 1000, settings = {}) {
    const api = await openCounted({ typeDefs, resolvers, protect: { management: true }, ...options() });
    const { key, apiKey } = await api.issue({ credits: { remaining }, ...settings });
    const balance = async () => (await api.keyscope.keys.get(apiKey.id)).credits.remaining;
    const costOf = async (run) => (await balance()) - (await run().then(balance));
    return { ...api, key, balance, costOf };
  }

  describe('@credits', () => {
    it('charges each operation its price, with or without the plugin', async () => {
      const { send, execute, key, costOf } = await open();
      const prices = {
        '{ plain a: plain book { __typename } }': 1,
        '{ search plain }': 5,
        '{ a: search b: search }': 10,
        '{ search search ...F ... { search } } fragment F on Query { search }': 5,
        '{ a: book { ...F } b: book { ...F next { ...F } } } fragment F on Book { summary }': 9,
        '{ book { summary } book { summary s: summary } }': 6,
        '{ books { summary } }': 3,
        '{ book { scan } }': 2,
        '{ media { scan } }': 7,
        '{ media { ... on Book { scan summary } ... on Secret { scan } } }': 5,
        '{ search @skip(if: true) plain }': 1,
        '{ free }': 0,
        '{ free plain }': 1,
        '{ locked }': 0,
        '{ locked search }': 5,
        '{ currentApiKey { id } __typename }': 0,
        '{ currentApiKey { id } plain }': 1,
        'mutation { buy wipe }': 0,
        'subscription { ticks }': 6,
        '{ search misspelt }': 0,
        'query ($n: Int!) { search(n: $n) }': 0,
      };
      for (const run of [send, execute]) {
        const charged = {};
        for (const query in prices) charged[query] = await costOf(() => run(query, { key }));
        expect(charged).toEqual(prices);
      }
      expect(await costOf(() => send('{ __typename }', { key }))).toBe(1);
    });

    it('costs 1 on a schema with no prices', async () => {
      const { keyscope, send, issue } = await openCounted({
        typeDefs: 'type Query { a: Int }',
        ...options(),
      });
      const { key, apiKey } = await issue({ credits: { remaining: 5 } });
      await send('{ a b: a }', { key });
      expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(4);
    });

    it('refuses whole an operation that the balance does not cover', async () => {
      const { send, execute, key, balance, calls } = await open(9);
      expect(await send('{ a: search b: search }', { key })).toMatchObject({
        status: 429,
        code: 'CREDITS_EXHAUSTED',
      });
      expect((await execute('{ a: search b: search }', { key })).code).toBe('CREDITS_EXHAUSTED');
      expect([await balance(), calls]).toEqual([9, []]);
    });

    it('charges each operation of a batch, as far as the balance goes', async () => {
      const { send, key, balance, calls } = await open(12);
      const { body } = await send(null, { key, rawBody: batchOf(...Array(4).fill('{ search }')) });
      expect(body.filter(({ data }) => data)).toHaveLength(2);
      expect([await balance(), calls.length]).toEqual([2, 2]);
    });

    it("spends nothing on the operations of a batch that pass the key's own limit", async () => {
      const { send, key, balance } = await open(100, { rateLimits: [{ limit: 2, windowSeconds: 600 }] });
      const { body, headers } = await send(null, { key, rawBody: batchOf(...Array(5).fill('{ search }')) });
      expect(body.flatMap(({ errors }) => errors?.[0].extensions.code ?? [])).toEqual(
        Array(3).fill('RATE_LIMITED'),
      );
      expect([await balance(), headers['x-ratelimit-remaining']]).toEqual([90, '0']);
    });

    it('cannot be outrun by fragments that double at each level', async () => {
      const { send, key, balance, calls } = await open();
      const levels = Array.from(
        { length: 80 },
        (_, i) => `fragment F${i} on Book { a: next { ...F${i + 1} } b: next { ...F${i + 1} } }`,
      );
      const codeFor = async (field) =>
        (await send(`{ book { ...F0 } } ${levels.join(' ')} fragment F80 on Book { ${field} }`, { key }))
          .code;
      expect([await codeFor('summary'), await codeFor('rare')]).toEqual([
        'CREDITS_EXHAUSTED',
        'RATE_LIMITED',
      ]);
      expect([await balance(), calls]).toEqual([1000, []]);
    });
  });

  describe('@rateLimit', () => {
    it.each(['{ a: once b: once }', '{ once ...F } fragment F on Query { b: once }'])(
      'holds against %s, which then costs nothing',
      async (query) => {
        const { send, execute, key, balance, calls } = await open();
        expect(await send(query, { key })).toMatchObject({ status: 429, code: 'RATE_LIMITED' });
        expect((await execute(query, { key })).code).toBe('RATE_LIMITED');
        expect([await balance(), calls]).toEqual([1000, []]);
        expect((await send('{ once once }', { key })).data).toEqual({ once: 1 });
      },
    );

    it('holds over a batch and over parallel requests', async () => {
      const { send, key, calls } = await open();
      const batch = () => send(null, { key, rawBody: batchOf('{ thrice }', '{ thrice }', '{ once }') });
      await Promise.all(Array.from({ length: 5 }, batch));
      expect(calls.toSorted()).toEqual(['Query.once', ...Array(3).fill('Query.thrice')]);
    });

    it('is kept per key, per field, and per address for callers with no key', async () => {
      const { send, key, keyWith } = await open();
      const all = '{ a: thrice b: thrice c: thrice }';
      for (const caller of [{ key }, { key: await keyWith() }, { ip: '192.0.2.1' }, { ip: '192.0.2.2' }]) {
        expect((await send(all, caller)).status).toBe(200);
        const { status, headers, errors } = await send('{ thrice }', caller);
        expect([status, Number(headers['retry-after']) > 0]).toEqual([429, true]);
        expect(errors[0].message).toContain('Query.thrice is limited to 3 in 600 seconds');
      }
      expect((await send('{ once }', { key })).status).toBe(200);
    });

    it('is not used up by an operation that is denied, or that another field limit refuses', async () => {
      const { send, key } = await open();
      expect((await send('mutation { buy wipe }', { key })).status).toBe(403);
      expect((await send('mutation { buy }', { key })).status).toBe(200);
      expect((await send('{ once a: thrice b: thrice c: thrice d: thrice }', { key })).status).toBe(429);
      expect((await send('{ once }', { key })).status).toBe(200);
    });
  });
});

it("charges for a price that lies several types deep, and for denied fields that onDenied: 'log' lets run", async () => {
  const { keyscope, send, issue } = await openCounted({
    typeDefs: `
      type Query { a: A }
      type A { b: B }
      type B { c: C }
      type C @auth(scopes: ["c"]) { d: Int @credits(cost: 7) @auth(scopes: ["d"]) }`,
    onDenied: 'log',
  });
  const { key, apiKey } = await issue({ credits: { remaining: 10 } });
  await send('{ a { b { c { d } } } }', { key });
  expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(3);
});

import { EventEmitter, once } from 'node:events';
import { inspect } from 'node:util';
import { ApolloServer } from '@apollo/server';
import { useResponseCache } from '@graphql-yoga/plugin-response-cache';
import express from 'express';
import { createYoga } from 'graphql-yoga';
import { signRequest } from 'keyscope/client';
import { useKeyscope } from 'keyscope/yoga';
import { describe, expect, test } from 'vitest';
import { openKeyscope, schemaOf } from '../support/library.js';
import { startYoga } from './hosts.js';
import { openShop, orders, typeDefs } from './shop.js';

const ask = (yoga, query, headers, ...context) =>
  yoga.fetch(
    'http://localhost/graphql',
    {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ query }),
    },
    ...context,
  );

test('a set-up that would guard less than it seems fails the start', async () => {
  const [keyscope, other] = [await openKeyscope(), await openKeyscope()];
  const schema = schemaOf(typeDefs);
  const starting =
    (given, ...plugins) =>
    () =>
      createYoga({ schema: given, plugins });
  expect(starting(keyscope.protect(schema), keyscope.plugin())).toThrow(
    'useKeyscope(keyscope) from keyscope/yoga',
  );
  expect(starting(schema, useKeyscope(keyscope), useKeyscope(keyscope))).toThrow('once');
  expect(starting(other.protect(schema), useKeyscope(keyscope))).toThrow('not protected');
  expect(starting(keyscope.protect(schema), useKeyscope(keyscope, { introspection: 'off' }))).toThrow(
    'already protected',
  );
  expect(starting(schemaOf('type Query { a: Int }'), useKeyscope(keyscope, { strict: true }))).toThrow(
    'Query.a',
  );
  const apollo = new ApolloServer({
    schema,
    plugins: [useKeyscope(keyscope)],
    stopOnTerminationSignals: false,
  });
  await expect(apollo.start()).rejects.toThrow('keyscope.plugin()');
});

test.each([
  ['protected already', (schema, keyscope) => keyscope.protect(schema)],
  ['a promise', async (schema) => schema],
  ['chosen for each request', (schema) => () => schema],
])('guards a schema that is %s, behind a Fetch request', async (_, give) => {
  const keyscope = await openKeyscope();
  const schema = give(schemaOf(typeDefs, { Query: { orders: () => orders } }), keyscope);
  const yoga = createYoga({ schema, plugins: [useKeyscope(keyscope, { ip: ({ peer }) => peer })] });
  const { key } = await keyscope.keys.create({
    name: 'a',
    ownerId: 'bob',
    scopes: ['read'],
    allowedIps: ['192.0.2.1'],
  });
  const from = (peer) => ask(yoga, '{ orders { id } }', { 'x-api-key': key }, { peer });
  expect(await (await from('192.0.2.1')).json()).toEqual({ data: { orders: [{ id: '2' }] } });
  expect((await from('192.0.2.2')).status).toBe(403);
});

test.each(['before', 'after'])(
  'a response cache %s it keeps only what callers with no key were given',
  async (place) => {
    const cache = useResponseCache({ session: () => null });
    const { send, keyWith, keyscope, ran } = await openShop(startYoga, {}, { [place]: [cache] });
    const [ann, bob] = [await keyWith({ scopes: ['read', 'write'] }), await keyWith({ ownerId: 'bob' })];
    const query = '{ orders { id } }';
    expect((await send(query, { key: ann })).data.orders).toHaveLength(2);
    expect((await send(query, { key: bob })).body).toEqual({ data: { orders: [{ id: '2' }] } });
    expect((await send(query)).code).toBe('MISSING_API_KEY');

    await send('{ status }');
    expect((await send('{ status }')).data).toEqual({ status: 'ok' });
    expect(ran.filter((name) => name === 'status')).toHaveLength(1);

    // The cache runs a copy of each mutation, which must not be charged again.
    const ship = async () => (await send('mutation { ship }', { key: ann })).code;
    expect([await ship(), await ship(), await ship()]).toEqual([undefined, undefined, 'RATE_LIMITED']);

    await keyscope.setAccessPaused(true);
    expect((await send('{ status }')).code).toBe('ACCESS_PAUSED');
  },
);

test('an answer that some other cache has stored for one caller goes to no other', async () => {
  let stored;
  const cache = {
    onParams: ({ setResult }) => stored && setResult(JSON.parse(stored)),
    onExecute: () => ({ onExecuteDone: ({ result }) => void (stored = JSON.stringify(result)) }),
  };
  const { send, keyWith } = await openShop(startYoga, {}, { before: [cache] });
  expect((await send('{ me }', { key: await keyWith() })).body).toEqual({ data: { me: 'key of ann' } });
  expect(await send('{ me }')).toMatchObject({ status: 500, data: undefined });
});

test('a plugin that is listed earlier cannot answer before the operation is admitted', async () => {
  const answers = {
    onExecute: ({ setResultAndStopExecution }) => setResultAndStopExecution({ data: { a: 1 } }),
  };
  const { send } = await openShop(startYoga, {}, { before: [answers] });
  expect((await send('{ __schema { types { name } } }')).status).toBe(401);
});

test('a subscription over SSE is charged, screened and ended like any other', async () => {
  const shop = await openShop(startYoga);
  const subscribe = (key) =>
    fetch(`${shop.origin}/graphql?query=subscription{placed{id}}`, {
      headers: { accept: 'text/event-stream', ...(key && { 'x-api-key': key }) },
    });
  expect((await subscribe()).status).toBe(401);
  const issued = await shop.issue({ credits: { remaining: 10 } });
  const subscribed = shop.subscribed();
  const response = await subscribe(issued.key);
  await subscribed;
  expect(response.headers.get('cache-control')).toBe('no-store');
  for (const order of orders) shop.place(order);
  let text = '';
  let hasRevoked = false;
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (hasRevoked || !text.includes('"3"')) continue;
    hasRevoked = true;
    await shop.keyscope.keys.revoke(issued.apiKey.id);
    shop.place(orders[0]);
  }
  const events = [...text.matchAll(/^data: (.+)$/gm)].map(([, json]) => JSON.parse(json));
  expect(events.slice(0, 2)).toEqual(['1', '3'].map((id) => ({ data: { placed: { id } } })));
  expect(events.slice(2)).toMatchObject([{ errors: [{ extensions: { code: 'REVOKED_API_KEY' } }] }]);
  expect(await shop.creditsOf(issued)).toBe(7);
});

test('a signature of nothing does not cover a body that the host has parsed', async () => {
  const { post, issue, ran } = await openShop(
    startYoga,
    {},
    { use: [express.json()], yoga: { maxRequestBodySize: false } },
  );
  const { key, signingSecret } = await issue({ scopes: ['write'], requireSignature: true });
  const headers = await signRequest({ signingSecret, payload: '' });
  expect((await post({ query: 'mutation { ship }' }, { key, headers })).status).toBeGreaterThanOrEqual(400);
  expect(ran).toEqual([]);
});

test('a signature of nothing does not cover such a body where Yoga has no Node request either', async () => {
  const keyscope = await openKeyscope();
  const schema = schemaOf(typeDefs, { Query: { me: () => 'me' } });
  const yoga = createYoga({ schema, plugins: [useKeyscope(keyscope)], maxRequestBodySize: false });
  const { key, signingSecret } = await keyscope.keys.create({ name: 'a', requireSignature: true });
  const signed = async (payload) => ({
    'x-api-key': key,
    ...(await signRequest({ signingSecret, payload })),
  });
  expect((await ask(yoga, '{ me }', await signed('{"query":"{ me }"}'))).status).toBe(200);

  const headers = { 'content-type': 'application/json', ...(await signed('')) };
  const parsed = { method: 'POST', url: '/graphql', headers, body: { query: '{ me }' } };
  expect((await yoga.handleNodeRequestAndResponse(parsed, {})).status).toBe(401);
});

test('what Yoga logs of a masked error holds no credential', async () => {
  const logged = [];
  const keyscope = await openKeyscope();
  const { key } = await keyscope.keys.create({ name: 'a' });
  const me = () => Promise.reject(new Error(`Upstream refused ${key}`));
  const logging = {
    debug() {},
    info() {},
    warn() {},
    error: (error) => logged.push(error.stack, error.originalError?.stack),
  };
  const yoga = createYoga({
    schema: schemaOf(typeDefs, { Query: { me } }),
    plugins: [useKeyscope(keyscope)],
    logging,
  });
  await ask(yoga, '{ me }', { 'x-api-key': key });
  expect(logged.join()).toContain('Upstream refused [redacted]');
  expect(logged.join()).not.toContain(key);
});

test("nor does what it logs of a subscription's source that fails", async () => {
  const logged = [];
  const keyscope = await openKeyscope();
  const { key } = await keyscope.keys.create({ name: 'a' });
  async function* subscribe() {
    yield { broken: 'not yet' };
    throw new Error(`Upstream refused ${key}`);
  }
  const yoga = createYoga({
    schema: schemaOf(typeDefs, { Subscription: { broken: { subscribe } } }),
    plugins: [useKeyscope(keyscope)],
    logging: {
      debug() {},
      info() {},
      warn() {},
      error: (error) => logged.push(inspect(error, { depth: 4 })),
    },
  });
  const answer = await ask(yoga, 'subscription { broken }', {
    'x-api-key': key,
    accept: 'text/event-stream',
  });
  await answer.text();
  expect(logged.join()).toContain('Upstream refused [redacted]');
  expect(logged.join()).not.toContain(key);
});

test('an operation that a resolver runs with its own context is paid for by itself, and the outer one once', async () => {
  const keyscope = await openKeyscope({ cost: { limits: [{ limit: 100, windowSeconds: 3600 }] } });
  const { key, apiKey } = await keyscope.keys.create({ name: 'a', credits: { remaining: 100 } });
  async function asks(_, { query }, context) {
    const { schema, parse, execute, contextFactory } = yoga.getEnveloped(context);
    const { data, errors } = await execute({
      schema,
      document: parse(query),
      contextValue: await contextFactory(),
    });
    return data?.me ?? errors[0].extensions.code;
  }
  const yoga = createYoga({
    schema: schemaOf(
      `type Query { me: String @auth }
      type Mutation {
        asks(query: String): String @auth @credits(cost: 10)
        next: Int @auth @credits(cost: 10)
        wipe: Int @auth(scopes: ["admin"])
      }`,
      { Query: { me: () => 'me' }, Mutation: { asks, next: () => 2 } },
    ),
    plugins: [useKeyscope(keyscope)],
  });
  const send = async (inner) => {
    const answer = await ask(yoga, `mutation { asks(query: "${inner}") next }`, { 'x-api-key': key });
    const { data, extensions } = await answer.json();
    const { credits } = await keyscope.keys.get(apiKey.id);
    return [answer.status, data, extensions.cost.estimated, credits.remaining];
  };

  expect(await send('{ me }')).toEqual([200, { asks: 'me', next: 2 }, 10, 100 - 21]);
  expect(await send('mutation { wipe }')).toEqual([200, { asks: 'FORBIDDEN', next: 2 }, 10, 100 - 41]);
});

test('an operation whose bill was given back, since the host answered early, does not run afterwards', async () => {
  const steps = new EventEmitter();
  const givesUp = {
    onRequest: ({ requestHandler, setRequestHandler }) =>
      setRequestHandler((...args) =>
        Promise.race([
          requestHandler(...args),
          once(steps, 'admitted').then(() => Response.json({}, { status: 504 })),
        ]),
      ),
    async onExecute({ args }) {
      if (args.operationName !== 'Slow') return;
      steps.emit('admitted');
      await once(steps, 'answered');
    },
    onExecutionResult: () => void steps.emit('finished'),
  };
  const cost = { limits: [{ limit: 100, windowSeconds: 3600 }] };
  const { send, issue, creditsOf, ran } = await openShop(startYoga, { cost }, { after: [givesUp] });
  const issued = await issue({ credits: { remaining: 100 } });

  const twenty = Array.from({ length: 20 }, (_, index) => `order${index}: order(id: 1) { id }`);
  const pointsLeft = async () => (await send(`{ ${twenty} }`, issued)).body.extensions.cost.remaining;
  expect(await pointsLeft()).toBe(80);

  const slow = await send('query Slow { report orders { id } }', { ...issued, operationName: 'Slow' });
  expect(slow.status).toBe(504);
  await Promise.all([once(steps, 'finished'), steps.emit('answered')]);

  expect([ran, await creditsOf(issued), await pointsLeft()]).toEqual([[], 99, 60]);
});

describe('@defer and @stream', () => {
  async function open(options) {
    const keyscope = await openKeyscope(options);
    let runs = 0;
    const count = () => ++runs;
    const schema = schemaOf(
      `directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
      directive @stream(if: Boolean! = true, label: String, initialCount: Int = 0) on FIELD
      type Row { id: Int }
      type Query {
        plain: Int @auth
        priced: Int @auth @credits(cost: 1)
        limited: Int @auth @rateLimit(limit: 1, windowSeconds: 3600)
        rows: [Row] @auth
      }`,
      { Query: { plain: count, priced: count, limited: count, rows: () => Array(30).fill({ id: 1 }) } },
    );
    const yoga = createYoga({ schema, plugins: [useKeyscope(keyscope)] });
    const { key } = await keyscope.keys.create({ name: 'a' });
    const accept = 'application/json, multipart/mixed';
    return { send: (query) => ask(yoga, query, { 'x-api-key': key, accept }), runs: () => runs };
  }

  test.each(['priced', 'limited'])(
    'do not run the field %s more often than it is paid for',
    async (field) => {
      const { send, runs } = await open();
      const answer = await send(`query { ${`... @defer { ${field} } `.repeat(5)} }`);
      expect([await answer.json(), runs()]).toEqual([{ data: { [field]: 1 } }, 1]);
    },
  );

  test.each(['{ ... @defer { rows { id } } }', '{ rows @stream { id } }'])(
    'hide no rows from the cost of %s',
    async (query) => {
      const { send } = await open({ cost: { limits: [{ limit: 100, windowSeconds: 3600 }] } });
      expect((await (await send(query)).json()).extensions.cost).toMatchObject({ actual: 30, remaining: 70 });
    },
  );

  test('still send in parts what is not priced by its fields', async () => {
    const { send } = await open();
    expect(await (await send('{ ... @defer { plain } }')).text()).toContain(
      '"incremental":[{"data":{"plain":1}',
    );
  });
});

import { EventEmitter, once } from 'node:events';
import { fastify } from 'fastify';
import { parse } from 'graphql';
import { directiveTypeDefs } from 'keyscope';
import { mercuriusKeyscope } from 'keyscope/mercurius';
import mercurius from 'mercurius';
import cache from 'mercurius-cache';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { openKeyscope, schemaOf } from '../support/library.js';
import { startMercurius } from './hosts.js';
import { openShop, orders, typeDefs } from './shop.js';

const open = (settings, options) => openShop(startMercurius, options, settings);
const addCache = (app) => app.register(cache, { ttl: 3600, policy: { Query: { orders: true } } });

test('a set-up that would guard less than it seems fails the start', async () => {
  const keyscope = await openKeyscope();
  const plugin = mercuriusKeyscope(keyscope);
  const withMercurius = (schema = directiveTypeDefs + typeDefs) => fastify().register(mercurius, { schema });
  await expect(fastify().register(plugin).ready()).rejects.toThrow('after Mercurius');
  await expect(
    withMercurius()
      .register(async (inner) => void inner.register(plugin))
      .ready(),
  ).rejects.toThrow('same Fastify instance');
  await expect(
    withMercurius(keyscope.protect(schemaOf(typeDefs)))
      .register(plugin)
      .ready(),
  ).rejects.toThrow('schema as it is');
  await expect(open({ after: addCache })).rejects.toThrow('Register mercuriusKeyscope last');
});

test('mercurius-cache, registered first, runs inside the guards', async () => {
  const { send, keyWith, ran } = await open({ before: addCache });
  const query = '{ orders { id } }';
  expect((await send(query, { key: await keyWith() })).data.orders).toHaveLength(2);
  expect((await send(query, { key: await keyWith({ ownerId: 'bob' }) })).data.orders).toEqual([{ id: '2' }]);
  expect((await send(query)).code).toBe('MISSING_API_KEY');
  expect(ran).toEqual(['orders']);
});

test("a resolver's own call of app.graphql leaves the outer operation its cost", async () => {
  const after = (instance) => {
    instance.graphql.extendSchema('extend type Query { nested(first: Int): [Order] @auth }');
    const nested = async (_, __, context) => (await instance.graphql('{ orders { id } }', context), []);
    instance.graphql.defineResolvers({ Query: { nested } });
  };
  const { send, keyWith } = await open(
    { after },
    { cost: { limits: [{ limit: 100, windowSeconds: 3600 }] } },
  );
  const { body } = await send('{ nested(first: 50) { id } }', { key: await keyWith() });
  expect(body.extensions.cost).toMatchObject({ estimated: 50, actual: 0 });
});

describe("a resolver's own call of app.graphql", () => {
  const ask = (context, query = '{ me }') => context.app.graphql(query, context);
  const after = ({ graphql }) => {
    graphql.extendSchema(`
      extend type Query { both: [String] @auth }
      extend type Mutation { asks: Int @auth @credits(cost: 10), next: Int @auth @credits(cost: 10) }
      extend type Subscription { asking: Int @auth @credits(cost: 10) }`);
    const outcomeOf = (asking) => asking.then(() => 'ran').catch(({ extensions }) => extensions.code);
    graphql.defineResolvers({
      Query: {
        both: (_, __, context) => [ask(context, 'mutation { ship }'), ask(context)].map(outcomeOf),
      },
      Mutation: { asks: async (_, __, context) => (await ask(context, parse('{ me }')), 1), next: () => 2 },
      Subscription: {
        asking: {
          async *subscribe(_, __, context) {
            await ask(context, parse('{ me }'));
            yield* [{ asking: 1 }, { asking: 2 }];
          },
        },
      },
    });
  };

  test('is paid for by itself, and the outer operation once', async () => {
    const { send, socket, issue, creditsOf } = await open({ after });
    const issued = await issue({ credits: { remaining: 100 } });
    const operate = socket({ params: { apiKey: issued.key } });

    expect((await send('mutation { asks next }', issued)).body).toEqual({ data: { asks: 1, next: 2 } });
    expect(await creditsOf(issued)).toBe(100 - 21);
    expect(await operate('mutation { asks next }')()).toEqual({ data: { asks: 1, next: 2 } });
    expect(await creditsOf(issued)).toBe(100 - 42);
    const events = operate('subscription { asking }');
    expect([await events(), await events()]).toEqual([{ data: { asking: 1 } }, { data: { asking: 2 } }]);
    expect(await creditsOf(issued)).toBe(100 - 53);
  });

  test('gets its own refusal, and not that of one beside it', async () => {
    const { send, keyWith } = await open({ after });
    expect((await send('{ both }', { key: await keyWith() })).data).toEqual({ both: ['FORBIDDEN', 'ran'] });
  });
});

test.each(['{ orders { id } }', 'subscription { broken }'])(
  'a socket cannot send a syntax tree in place of %s',
  async (text) => {
    const { origin, keyWith } = await open();
    const socket = new WebSocket(`${origin.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
    onTestFinished(() => socket.terminate());
    await once(socket, 'open');
    const exchange = async (message) => {
      socket.send(JSON.stringify(message));
      return JSON.parse((await once(socket, 'message'))[0]);
    };
    await exchange({ type: 'connection_init', payload: { apiKey: await keyWith() } });

    const answer = await exchange({ type: 'subscribe', id: '1', payload: { query: parse(text) } });

    expect(answer).toEqual({
      type: 'error',
      id: '1',
      payload: [{ message: 'The query must be GraphQL text.' }],
    });
  },
);

test('a tree that the host passes on is read as the text that it prints as', async () => {
  const { post, ran } = await open({
    after: (app) => void app.post('/mine', (request, reply) => reply.graphql(request.body)),
  });
  const tree = parse('{ status __schema { types { name } } }', { noLocation: true });
  // Validation and the guards would skip a node of this kind, and execution would not.
  Object.assign(tree.definitions[0].selectionSet, { kind: 'Name', value: '{ me }' });

  expect((await post(tree, { path: '/mine' })).status).toBe(401);
  expect(ran).toEqual([]);
});

test('guards loaders, what later plugins define, and a schema that replaces the first', async () => {
  const { app, send, keyWith } = await open({
    after(instance) {
      instance.graphql.extendSchema('extend type Order { note: String @auth(scopes: ["notes"]) }');
      instance.graphql.defineLoaders({ Order: { note: async (queries) => queries.map(() => 'fragile') } });
    },
  });
  const noteFor = async (...scopes) =>
    (await send('{ order(id: 1) { note } }', { key: await keyWith({ scopes }) })).data.order.note;
  expect([await noteFor('read'), await noteFor('read', 'notes'), await noteFor('read')]).toEqual([
    null,
    'fragile',
    null,
  ]);

  expect(() => app.graphql.defineResolvers({ Query: { orders: () => orders } })).toThrow('cannot be changed');
  app.graphql.replaceSchema(
    schemaOf('type Query { next: Int @auth(scopes: ["next"]) }', { Query: { next: () => 1 } }),
  );
  expect((await send('{ next }', { key: await keyWith() })).code).toBe('FORBIDDEN');
});

test('an ordinary document is compiled, even if the request that would have compiled it is refused', async () => {
  const seen = [];
  const resolvers = {
    Query: { orders: () => orders },
    Order: {
      id: (order, _args, _context, { path }) => (
        seen.push('typename' in path ? 'interpreted' : 'compiled'),
        order.id
      ),
    },
  };
  const { send, keyWith } = await open({ mercurius: { resolvers } });
  const key = await keyWith({ ownerId: 'bob' });
  for (const given of [key, undefined, key, key]) await send('{ orders { id } }', { key: given });
  expect(seen).toEqual(['interpreted', 'compiled', 'compiled']);
});

test("guards the host's own routes that call reply.graphql, and calls with no request", async () => {
  const { app, post, keyWith } = await open({
    after: (instance) => void instance.get('/mine', (_request, reply) => reply.graphql('{ me }')),
  });
  const get = (key) => post(undefined, { method: 'GET', path: '/mine', key });
  expect((await get(await keyWith())).data).toEqual({ me: 'key of ann' });
  expect((await get('unknown')).status).toBe(401);
  await expect(app.graphql('{ __schema { types { name } } }')).rejects.toThrow('did not authenticate');
});

test('a context that requests share is refused', async () => {
  const shared = {};
  const { send, keyWith } = await open({ mercurius: { context: () => shared } });
  await send('{ me }', { key: await keyWith() });
  expect((await send('{ me }')).text).toContain('a new object for each request');
});

test("a socket has the user that Fastify's hooks found, and its parameters never become headers", async () => {
  const identify = ({ user, headers }) => {
    const id = user ?? headers['x-user'];
    return id && { id, ownerId: id, scopes: ['read'] };
  };
  const { socket } = await open({}, { identify });
  expect(await socket({ headers: { cookie: 'session=bob' } })('{ me }')()).toEqual({
    data: { me: 'user of bob' },
  });
  const operate = socket({ params: { 'x-user': 'ann' } });
  expect(await operate('subscription { placed { id } }')()).toEqual({ refused: 'MISSING_API_KEY' });
  expect(await operate('{ me }')()).toEqual({ refused: 'MISSING_API_KEY' });
});

test('a subscription cannot introspect through a field that returns the query type', async () => {
  const { socket } = await open({
    after: (app) => void app.graphql.extendSchema('extend type Subscription { changed: Query @public }'),
  });
  expect(await socket()('subscription { changed { __schema { types { name } } } }')()).toEqual({
    refused: 'MISSING_API_KEY',
  });
});

test("neither Mercurius's log nor an error of the host's context holds a credential", async () => {
  let log = '';
  const context = ({ headers }) => {
    if (headers['x-fail']) throw new Error(`No tenant for ${headers['x-api-key']}`);
    return {};
  };
  const { send, keyWith } = await open({
    logger: { stream: { write: (line) => (log += line) } },
    mercurius: { context },
  });
  const key = await keyWith();
  await send(`{ leak(text: "${key}") }`, { key });
  await send(`{ paint(colour: "${key}") }`, { key });
  expect(log).toContain('No use: [redacted]');
  expect(log).not.toContain(key);
  expect((await send('{ me }', { key, headers: { 'x-fail': 'yes' } })).text).toContain(
    'No tenant for [redacted]',
  );
});

test.each([
  ['a query', (key) => [`{ leak(text: "${key}") }`]],
  ['a subscription that fails to start', (key) => [`subscription { broken(text: "${key}") }`]],
  ["a subscription's variables", (key) => ['subscription ($t: String) { broken(text: $t) }', { t: [key] }]],
])("nor does its log of a socket's errors, for %s", async (_, operationWith) => {
  let log = '';
  const { overSocket, keyWith } = await open({ logger: { stream: { write: (line) => (log += line) } } });
  const key = await keyWith();
  const [query, variables] = operationWith(key);
  await overSocket(query, key, variables);
  expect(log).toContain('[redacted]');
  expect(log).not.toContain(key);
});

test('spends nothing on variables that are no object, and runs no mutation for HEAD', async () => {
  const { origin, post, issue, creditsOf, ran } = await open();
  const { key, ...issued } = await issue({ scopes: ['write'], credits: { remaining: 100 } });
  const get = (variables) =>
    post(undefined, { key, method: 'GET', path: `/graphql?query={report}&variables=${variables}` });

  expect(await get('5')).toMatchObject({ status: 400, code: 'BAD_REQUEST' });
  const head = await fetch(`${origin}/graphql?query=mutation{ship}`, {
    method: 'HEAD',
    headers: { 'x-api-key': key },
  });
  expect([head.status, ran, await creditsOf(issued)]).toEqual([405, [], 100]);
  expect((await get('')).data).toEqual({ report: 'done' });
});

test('an operation that runs after the host has answered early stays paid for', async () => {
  const finished = new EventEmitter();
  const after = ({ graphql }) => {
    graphql.addHook('preExecution', (_schema, _document, { reply }) => {
      process.nextTick(() => reply.code(504).send({ message: 'Too slow.' }));
    });
    graphql.addHook('onResolution', () => void finished.emit('operation'));
  };
  const { send, issue, creditsOf, ran } = await open({ after });
  const issued = await issue({ credits: { remaining: 100 } });

  await Promise.all([once(finished, 'operation'), send('{ report }', issued)]);

  expect([ran, await creditsOf(issued)]).toEqual([['report'], 95]);
});

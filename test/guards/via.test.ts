import { EventEmitter, on } from 'node:events';
import DataLoader from 'dataloader';
import { graphql, GraphQLError, parse, print, subscribe } from 'graphql';
import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const owned = '@owner(arg: "id", via: "order", field: "ownerId", unless: ["support"])';
const typeDefs = `
  interface Node { id: ID! }
  type Team { id: ID }
  type Order implements Node @owner(field: "ownerId", unless: ["support"]) { id: ID!, ownerId: ID, team: Team }
  type Note implements Node { id: ID! }
  input Line { orderId: ID }
  type Query {
    order(id: ID!, currency: String = "EUR"): Order @auth(scopes: ["nobody-has-this"]) @credits(cost: 50)
    node(id: ID!): Node @auth
    total(id: ID!): Int ${owned}
  }
  type Mutation {
    place(key: String!): Boolean @auth
    cancel(id: ID): Order ${owned}
    cancelAll(lines: [Line]): Boolean @owner(arg: "lines.orderId", via: "order", field: "ownerId")
    merge(id: ID!, into: ID!): Boolean ${owned} @owner(arg: "into", via: "order", field: "ownerId")
    ship(id: ID!): Boolean @resource(type: "team", arg: "id", via: "order", field: "team.id")
    save(id: ID): Boolean @owner(arg: "id", via: "order", field: "ownerId", optional: true)
    give(id: ID!, to: ID!): Order ${owned}
    touch(id: ID!): Boolean @owner(arg: "id", via: "node", field: "ownerId")
  }
  type Subscription { progress(id: ID!): Int ${owned} }`;

async function open({ load, ...options } = {}) {
  const orders = new Map([
    ['1', { __typename: 'Order', id: '1', ownerId: 'ann', team: { id: 'red' } }],
    ['2', { __typename: 'Order', id: '2', ownerId: 'bob', team: { id: 'blue' } }],
    ['3', { __typename: 'Order', id: '3', ownerId: 'ann', team: null }],
    ['note', { __typename: 'Note', id: 'note' }],
  ]);
  const bus = new EventEmitter();
  const yes = () => true;
  const find = (_, { id }) => orders.get(id);
  const api = await openCounted({
    typeDefs,
    resolvers: {
      Query: { order: load ?? find, node: find, total: () => 9 },
      Mutation: {
        place: (_, { key }, { auth }) => Boolean(orders.set(key, { id: key, ownerId: auth.ownerId })),
        cancel: find,
        cancelAll: yes,
        merge: yes,
        ship: yes,
        touch: yes,
        save: yes,
        give: (_, { id, to }, { loaders }) => (orders.set(id, { id, ownerId: to }), loaders.order.load(id)),
      },
      Subscription: { progress: { subscribe: () => on(bus, 'progress'), resolve: ([step]) => step } },
    },
    ...options,
  });
  return { ...api, orders, bus, ann: { key: await api.keyFor({ ownerId: 'ann' }) } };
}

describe('a rule with via', () => {
  it("runs a mutation on the caller's own object, after a load without the loader's rules", async () => {
    const { answer, ann } = await open();
    expect(await answer('mutation { cancel(id: 1) { id } }', ann)).toEqual({
      data: { cancel: { id: '1' } },
      denied: [],
      calls: ['Query.order', 'Mutation.cancel'],
    });
  });

  it.each([
    'mutation { it: cancel(id: 2) { id } }',
    'mutation { it: cancel(id: 404) { id } }',
    'mutation { it: cancel { id } }',
    'mutation { it: cancel(id: null) { id } }',
    'mutation { it: cancelAll(lines: [{ orderId: 1 }, { orderId: 2 }]) }',
    'mutation { it: cancelAll(lines: [{ orderId: 1 }, {}]) }',
    'mutation { it: cancelAll(lines: []) }',
    'mutation { it: merge(id: 1, into: 2) }',
    'mutation { it: merge(id: 2, into: 1) }',
    'mutation { it: touch(id: 2) }',
    'mutation { it: touch(id: "note") }',
    '{ it: total(id: 2) }',
  ])('does not run the resolver of %s', async (query) => {
    const { answer, ann } = await open();
    const { data, denied, calls } = await answer(query, ann);
    expect([data, denied]).toEqual([{ it: null }, ['it']]);
    expect(calls.filter((call) => !['Query.order', 'Query.node'].includes(call))).toEqual([]);
  });

  it('loads each id of a list once, and an object behind an interface', async () => {
    const { answer, ann } = await open();
    const query =
      'mutation { cancelAll(lines: [{ orderId: 1 }, { orderId: 3 }, { orderId: 1 }]) touch(id: 1) }';
    expect((await answer(query, ann)).calls).toEqual([
      ...['Query.order', 'Query.order', 'Mutation.cancelAll'],
      ...['Query.node', 'Mutation.touch'],
    ]);
  });

  it('checks every id of a long list, and gives up on it after the batch that fails', async () => {
    const { send, ann, orders, calls } = await open();
    const lines = Array.from({ length: 1000 }, (_, index) => ({ orderId: `n${index}` }));
    for (const { orderId } of lines) orders.set(orderId, { ownerId: 'ann' });
    orders.set('n150', { ownerId: 'bob' });
    const query = 'mutation ($lines: [Line]) { cancelAll(lines: $lines) }';
    expect((await send(query, { ...ann, variables: { lines } })).code).toBe('FORBIDDEN');
    expect(calls).toEqual(Array(200).fill('Query.order'));
  });

  it.each([
    ['finds nothing', () => null],
    ['throws', () => Promise.reject(new GraphQLError('No such order'))],
    ['throws at once', () => JSON.parse('{')],
    ['returns an error', () => Object.assign(new Error('gone'), { ownerId: 'bob' })],
  ])("answers a loader that %s as it answers another owner's object", async (_, load) => {
    const [failing, working] = [await open({ load }), await open()];
    const query = 'mutation { cancel(id: 2) { id } }';
    expect((await failing.send(query, failing.ann)).body).toEqual(
      (await working.send(query, working.ann)).body,
    );
  });

  it("logs the kind of a loader's failure, and not its text", async () => {
    const { send, ann, keyscope } = await open({ load: () => Promise.reject(new RangeError(ann.key)) });
    await send('mutation { cancel(id: 1) { id } }', ann);
    expect(keyscope.logs.at(-1).error).toBe('The loader "order" threw RangeError');
  });

  it.each([
    ['throws', () => JSON.parse('{'), 'SyntaxError'],
    ['rejects', () => Promise.reject(new RangeError('late')), 'RangeError'],
  ])("logs why it denies where the id's own resolver %s", async (_, ownerId, kind) => {
    const { send, ann, keyscope } = await open({ load: () => ({ id: '1', ownerId }) });
    const { body } = await send('mutation { cancel(id: 1) { id } }', ann);
    expect(body.errors[0].extensions.code).toBe('FORBIDDEN');
    expect(keyscope.logs.at(-1).error).toBe(`Reading Order.ownerId threw ${kind}`);
  });

  it('gives the loader its defaults, and a selection of what the rule reads', async () => {
    const seen = [];
    const load = (_, args, __, { fieldName, fieldNodes }) =>
      void seen.push(args, fieldName, print(fieldNodes[0].selectionSet));
    const { send, keyFor } = await open({ load });
    await send('mutation { ship(id: 1) }', {
      key: await keyFor({ resources: [{ type: 'team', ids: ['red'] }] }),
    });
    expect(seen).toEqual([{ id: '1', currency: 'EUR' }, 'order', '{\n  team {\n    id\n  }\n}']);
  });

  it('checks each mutation in its turn, so that an earlier one can make its object', async () => {
    const { send, ann } = await open();
    const { data, errors } = await send(
      'mutation { a: cancel(id: 9) { id } place(key: "9") b: cancel(id: 9) { id } }',
      ann,
    );
    expect([data, errors.length]).toEqual([{ a: null, place: true, b: { id: '9' } }, 1]);
  });

  it('lets an optional id be left out, and checks one that is given', async () => {
    const { send, ann, keyWith } = await open();
    const query = 'mutation { a: save b: save(id: null) c: save(id: 1) d: save(id: 2) }';
    expect((await send(query, ann)).data).toEqual({ a: true, b: true, c: true, d: null });
    expect((await send(query, { key: await keyWith() })).data).toEqual({
      a: true,
      b: true,
      c: null,
      d: null,
    });
    expect((await send('mutation { cancel { id } }', ann)).errors[0].message).toContain(
      'needs an id in "id"',
    );
  });

  it('takes no error for an object, even one with the caller as its owner', async () => {
    const { send, ann } = await open({ load: () => Object.assign(new Error('gone'), { ownerId: 'ann' }) });
    expect((await send('mutation { save(id: 1) }', ann)).code).toBe('FORBIDDEN');
  });

  it("neither reads nor leaves a stale object in the context's DataLoader", async () => {
    const load = (_, { id }, { loaders }) => loaders.order.load(id);
    const { schema, contextOf, ann, orders } = await open({ load });
    const loaders = { order: new DataLoader(async (ids) => ids.map((id) => orders.get(id))) };
    const contextValue = { loaders, ...(await contextOf(ann.key)) };
    await loaders.order.prime('2', { ownerId: 'ann' });
    const source = 'mutation { a: save(id: 2) b: give(id: 1, to: "bob") { id } c: save(id: 1) }';
    expect((await graphql({ schema, source, contextValue })).data).toEqual({ a: null, b: null, c: null });
    expect(orders.get('1').ownerId).toBe('bob');
  });

  it('works for @resource', async () => {
    const { answer, keyFor } = await open();
    const key = await keyFor({ resources: [{ type: 'team', ids: ['red'] }] });
    const { data } = await answer('mutation { a: ship(id: 1) b: ship(id: 2) c: ship(id: 3) }', { key });
    expect(data).toEqual({ a: true, b: null, c: null });
  });

  it('loads nothing for a key that passes for any id, or for none', async () => {
    const { answer, send, keyWith, calls } = await open();
    const query = 'mutation { cancel(id: 2) { id } }';
    expect((await answer(query, { key: await keyWith('support') })).calls).toEqual(['Mutation.cancel']);
    calls.length = 0;
    const whole = 'mutation { place(key: "5") merge(id: 1, into: 1) }';
    expect([(await send(whole, { key: await keyWith() })).status, calls]).toEqual([403, []]);
  });

  it("does not charge the loader's price", async () => {
    const { send, issue, keyscope } = await open();
    const { key, apiKey } = await issue({ ownerId: 'ann', credits: { remaining: 100 } });
    await send('mutation { cancel(id: 1) { id } }', { key });
    expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(99);
  });

  it("only reports where onDenied is 'log'", async () => {
    const { send, ann, keyscope } = await open({ onDenied: 'log' });
    expect((await send('mutation { touch(id: 2) }', ann)).data).toEqual({ touch: true });
    expect(keyscope.logs.at(-1)).toMatchObject({ enforced: false, field: 'Mutation.touch' });
  });

  it('guards a subscription at its start, over HTTP, and before each event', async () => {
    const { schema, contextOf, send, ann, orders, bus } = await open();
    const query = (id) => `subscription { progress(id: ${id}) }`;
    const start = async (id) =>
      subscribe({ schema, document: parse(query(id)), contextValue: await contextOf(ann.key) });
    expect((await start(2)).errors[0].extensions.code).toBe('FORBIDDEN');
    expect((await send(query(2), ann)).code).toBe('FORBIDDEN');

    const events = await start(1);
    const order = orders.get('1');
    const owners = ['ann', 'bob', 'ann'];
    Object.defineProperty(order, 'ownerId', { get: () => owners.shift() });
    for (const step of [1, 2, 3]) bus.emit('progress', step);
    expect([(await events.next()).value, (await events.next()).value]).toEqual([
      { data: { progress: 1 } },
      { data: { progress: 3 } },
    ]);
  });
});

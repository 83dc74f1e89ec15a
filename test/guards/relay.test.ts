import SchemaBuilder from '@pothos/core';
import RelayPlugin, { decodeGlobalID, encodeGlobalID, resolveArrayConnection } from '@pothos/plugin-relay';
import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const orders = ['ann', 'bob', 'ann'].map((ownerId, index) => ({
  __typename: 'Order',
  id: String(index + 1),
  ownerId,
}));
const edges = orders.map((node) => ({ cursor: `c${node.id}`, node }));
const ann = { ownerId: 'ann', scopes: ['orders'] };

describe.each([
  ['a non-null node', 'Order!', {}],
  ['a nullable node', 'Order', {}],
  ['an interface', 'Node', {}],
  [
    'a node with a resolver that waits',
    'Order!',
    { OrderEdge: { node: async ({ cursor }) => orders[cursor[1] - 1] } },
  ],
])('a connection with %s', (_, nodeType, resolvers) => {
  const open = (options) =>
    openCounted({
      typeDefs: `
        interface Node { id: ID! }
        type Order implements Node @auth(scopes: ["orders"]) @owner(field: "ownerId", unless: ["all"]) { id: ID!, ownerId: ID }
        type OrderEdge { cursor: String!, node: ${nodeType} }
        type OrderConnection { edges: [OrderEdge!]! }
        type Query { orders: OrderConnection @auth, edge(at: Int!): OrderEdge @auth }`,
      resolvers: { Query: { orders: () => ({ edges }), edge: (_, { at }) => edges[at] }, ...resolvers },
      ...options,
    });

  it("leaves out another owner's edge, whatever is selected of it", async () => {
    const { answer, keyFor } = await open();
    const key = await keyFor(ann);

    const { data, denied } = await answer(
      '{ orders { edges { node { id } } a: edges { cursor } b: edges { ... on OrderEdge { __typename } } } }',
      { key },
    );

    expect(data.orders).toEqual({
      edges: [{ node: { id: '1' } }, { node: { id: '3' } }],
      a: [{ cursor: 'c1' }, { cursor: 'c3' }],
      b: Array(2).fill({ __typename: 'OrderEdge' }),
    });
    expect(denied).toEqual([]);
    expect(await answer('{ a: edge(at: 0) { cursor } b: edge(at: 1) { cursor } }', { key })).toMatchObject({
      data: { a: { cursor: 'c1' }, b: null },
      denied: ['b'],
    });
  });

  it("shows no cursor to a key without the node's scope, and reads no node for one that sees all", async () => {
    const { answer, keyFor } = await open();
    const cursors = async (scopes) =>
      answer('{ orders { edges { cursor } } }', { key: await keyFor({ ...ann, scopes }) });

    expect(JSON.stringify((await cursors([])).data)).not.toContain('cursor');
    expect(await cursors(['orders', 'all'])).toEqual({
      data: { orders: { edges: edges.map(({ cursor }) => ({ cursor })) } },
      denied: [],
      calls: ['Query.orders'],
    });
  });

  it('keeps every edge where denials are only logged', async () => {
    const { answer, keyFor } = await open({ onDenied: 'log' });

    expect(
      (await answer('{ orders { edges { cursor } } }', { key: await keyFor(ann) })).data.orders.edges,
    ).toHaveLength(3);
  });
});

it('an edge with no node stays, and one whose node cannot be read shows nothing of itself', async () => {
  const node = ({ cursor }) => (cursor === 'gone' ? null : Promise.reject(new Error('The database is down')));
  const { send, keyFor } = await openCounted({
    typeDefs: `type Order { ownerId: ID }
      type OrderEdge { cursor: String, node: Order @owner(field: "ownerId") }
      type Query { edges: [OrderEdge] @auth }`,
    resolvers: { Query: { edges: () => [{ cursor: 'gone' }, { cursor: 'secret' }] }, OrderEdge: { node } },
  });

  const { data, errors } = await send('{ edges { cursor } }', { key: await keyFor(ann) });

  expect([data.edges, errors[0].message]).toEqual([[{ cursor: 'gone' }, null], 'The database is down']);
});

it('only a list that answers its ids place by place keeps a null', async () => {
  const byIds = (_, args) => Object.values(args)[0].map((id) => orders[id - 1]);
  const { answer, keyFor } = await openCounted({
    typeDefs: `type Order @owner(field: "ownerId") { id: ID, ownerId: ID }
      type Query @auth {
        byIds(ids: [ID!]!): [Order]!, named(orderIds: [ID!]!): [Order], filtered(ids: [ID!]): [Order], found(ids: [ID!]!): [Order]
        nonNull(ids: [ID!]!): [Order!], other(storeIds: [ID!]!): [Order]
      }`,
    resolvers: {
      Query: {
        byIds,
        named: byIds,
        filtered: byIds,
        nonNull: byIds,
        other: byIds,
        found: (...call) => byIds(...call).filter(Boolean),
      },
    },
  });

  const { data, denied } = await answer(
    `{ byIds(ids: [2, 9, 1]) { id } named(orderIds: [2, 1]) { id } found(ids: [2, 9, 1]) { id }
       nonNull(ids: [2, 1]) { id } other(storeIds: [2, 1]) { id } filtered(ids: [2, 1]) { id } }`,
    { key: await keyFor(ann) },
  );

  const own = { id: '1' };
  expect(data).toEqual({
    byIds: [null, null, own],
    named: [null, own],
    found: [own],
    filtered: [own],
    nonNull: [own],
    other: [own],
  });
  expect(denied).toEqual([]);
});

describe("Pothos's Relay plugin", () => {
  async function open(decodeId = (id, type) => (type === null ? id : decodeGlobalID(id).id)) {
    const builder = new SchemaBuilder({ plugins: [RelayPlugin], relay: {} });
    const cancelled = [];
    const load = (id) => orders.find((order) => order.id === id);
    const Order = builder.objectRef('Order');
    builder.node(Order, {
      id: { resolve: ({ id }) => id },
      loadMany: (ids) => ids.map(load),
      fields: (t) => ({ ownerId: t.exposeID('ownerId') }),
    });
    const byId = (t, act) =>
      t.field({
        type: Order,
        args: { id: t.arg.globalID({ required: true }) },
        resolve: (_, { id }) => act(id.id),
      });
    builder.queryType({
      fields: (t) => ({
        order: byId(t, load),
        orders: t.connection({ type: Order, resolve: (_, args) => resolveArrayConnection({ args }, orders) }),
      }),
    });
    builder.mutationType({ fields: (t) => ({ cancel: byId(t, (id) => (cancelled.push(id), load(id))) }) });
    const rules = {
      'Query.*': { auth: {} },
      Order: { owner: { field: 'ownerId' }, resource: { type: 'order', field: 'id' } },
      'Mutation.cancel': {
        owner: { arg: 'id', via: 'order', field: 'ownerId' },
        resource: { type: 'order', arg: 'id' },
      },
    };
    const api = await openCounted({ schema: builder.toSchema(), rules, decodeId, strict: true });
    return {
      ...api,
      cancelled,
      key: await api.keyFor({ ownerId: 'ann', resources: [{ type: 'order', ids: ['1', '2'] }] }),
    };
  }
  const [own, bobs, unlisted] = orders.map(({ id }) => encodeGlobalID('Order', id));

  it('is guarded by rules alone, under global ids', async () => {
    const { answer, key, cancelled, send } = await open();

    const { data } = await answer(
      `{ orders(first: 3) { edges { node { id } } } node(id: "${bobs}") { id } nodes(ids: ${JSON.stringify([bobs, own, unlisted])}) { id } }`,
      { key },
    );
    for (const id of [own, bobs, unlisted, '1'])
      await send(`mutation { cancel(id: "${id}") { id } }`, { key });

    expect(data).toEqual({
      orders: { edges: [{ node: { id: own } }] },
      node: null,
      nodes: [null, { id: own }, null],
    });
    expect(cancelled).toEqual(['1']);
  });

  it.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', () => Promise.reject(new Error('late'))],
    ['gives nothing', () => undefined],
  ])('shows nothing where decodeId %s', async (_, decodeId) => {
    const { answer, key } = await open(decodeId);

    expect((await answer(`{ nodes(ids: ["${own}"]) { id } }`, { key })).data).toEqual({ nodes: [null] });
  });

  it.each([
    ['a promise', async (id) => id, 1],
    ['an object', (id) => ({ id }), 1],
    ['nothing, to deny an id', () => null, 0],
  ])('logs at most once that decodeId gives %s', async (_, decodeId, count) => {
    const { answer, key, keyscope } = await open(decodeId);

    await answer(`{ nodes(ids: ["${own}", "${bobs}"]) { id } }`, { key });

    expect(keyscope.logs.filter((line) => JSON.stringify(line).includes('decodeId'))).toHaveLength(count);
  });
});

it('an id that decodeId throws on is denied, even if the key lists it as it is', async () => {
  const { answer, keyFor } = await openCounted({
    typeDefs: 'type Query { store(id: ID!): ID @resource(type: "store", arg: "id") }',
    resolvers: { Query: { store: (_, { id }) => id } },
    decodeId: (id) => /^Store:(.+)/.exec(id)[1],
  });
  const key = await keyFor({ resources: [{ type: 'store', ids: ['1'] }] });

  const { data } = await answer('{ global: store(id: "Store:1") local: store(id: "1") }', { key });

  expect(data).toEqual({ global: 'Store:1', local: null });
});

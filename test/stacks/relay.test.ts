import { describe, expect, test } from 'vitest';
import { hosts } from './hosts.js';
import { clientOf, orders } from './shop.js';

const typeDefs = `
  interface Node { id: ID! }
  type Order implements Node { id: ID!, ownerId: ID! }
  type OrderEdge { cursor: String!, node: Order! }
  type OrderConnection { edges: [OrderEdge!]! }
  type Query { orders: OrderConnection, node(id: ID!): Node, nodes(ids: [ID!]!): [Node]! }
`;
const find = (id) => ({ __typename: 'Order', ...orders.find((order) => `Order:${order.id}` === id) });
const resolvers = {
  Order: { id: ({ id }) => `Order:${id}` },
  OrderEdge: { node: async ({ cursor }) => find(`Order:${cursor}`) },
  Query: {
    orders: () => ({ edges: orders.map(({ id }) => ({ cursor: id })) }),
    node: (_, { id }) => find(id),
    nodes: (_, { ids }) => ids.map(find),
  },
};
const options = {
  rules: {
    'Query.*': { auth: {} },
    Order: { owner: { field: 'ownerId' }, resource: { type: 'order', field: 'id' } },
  },
  decodeId: (id, type) => (type === null ? id : id.replace('Order:', '')),
};

describe.each(hosts)('$name', ({ start }) => {
  test('guards a Relay schema by rules', async () => {
    const { keyscope, origin } = await start({ typeDefs, resolvers, options });
    const resources = [{ type: 'order', ids: ['1', '2'] }];
    const { key } = await keyscope.keys.create({ name: 'test', ownerId: 'ann', resources });
    const query = '{ orders { edges { cursor } } nodes(ids: ["Order:2", "Order:1", "Order:3"]) { id } }';

    // Mercurius compiles a document the second time that it sees it.
    for (let turn = 0; turn < 3; turn++) {
      expect((await clientOf(origin).send(query, { key })).body).toEqual({
        data: { orders: { edges: [{ cursor: '1' }] }, nodes: [null, { id: 'Order:1' }, null] },
      });
    }
  });
});

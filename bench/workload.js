// What every contender is asked. The schema is written once, with or without its rules.
export const ACTIVE_KEYS = 1000;
export const IN_FLIGHT = 32;
/** Counted on every request, and never reached. */
export const rateLimit = { limit: 1_000_000_000, windowSeconds: 60 };
/** One for each rule, so that each rule can be shown to be on. */
export const scopes = ['orders:get', 'orders:list', 'orders:read', 'billing:read'];

export const ROWS = 100;
const ORDERS_PER_KEY = 10;

const orders = Array.from({ length: ROWS }, (_, row) => ({
  id: `order-${row}`,
  customer: `Customer ${row}`,
  status: row % 3 === 0 ? 'OPEN' : 'SHIPPED',
  items: (row % 7) + 1,
  total: row * 3 + 0.5,
}));
const ordersById = new Map(orders.map((order) => [order.id, order]));

export function typeDefsOf({ guarded }) {
  const rule = (text) => (guarded ? text : '');
  return `
    type Query {
      order(id: ID!): Order ${rule('@auth(scopes: ["orders:get"]) @resource(type: "order", arg: "id")')}
      orders: [Order!] ${rule('@auth(scopes: ["orders:list"])')}
    }

    type Order ${rule('@auth(scopes: ["orders:read"])')} {
      id: ID!
      customer: String!
      status: String!
      items: Int!
      total: Float ${rule('@auth(scopes: ["billing:read"])')}
    }`;
}

export const resolvers = { Query: { order: (_, { id }) => ordersById.get(id), orders: () => orders } };

const orderFor = (number) => orders[number % ROWS];
const fields = '{ id customer status items total }';

/** What key `number` sends, and the data that must come back. */
export const operations = {
  object: (number) => ({
    query: `query Order($id: ID!) { order(id: $id) ${fields} }`,
    variables: { id: orderFor(number).id },
    data: { order: orderFor(number) },
  }),
  list: () => ({ query: `query Orders { orders ${fields} }`, data: { orders } }),
};

/** The settings of key `number`, which may fetch ten orders by id. */
export function keyInput(number) {
  const ids = Array.from({ length: ORDERS_PER_KEY }, (_, offset) => orderFor(number + offset).id);
  return {
    name: `Key ${number}`,
    ownerId: `owner-${number}`,
    scopes,
    resources: [{ type: 'order', ids }],
    rateLimits: [rateLimit],
  };
}

export const activeKeyInputs = (settings) =>
  Array.from({ length: ACTIVE_KEYS }, (_, number) => ({ ...keyInput(number), ...settings }));

/** Gives the items in turn, without end. */
export function cycle(items) {
  let next = 0;
  return () => items[next++ % items.length];
}

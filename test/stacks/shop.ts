import { EventEmitter, on, once } from 'node:events';
import { GraphQLError } from 'graphql';
import { createClient } from 'graphql-ws';
import { WebSocket } from 'ws';
import { connect } from '../support/socket.js';

export const typeDefs = `
  type Order @owner(field: "ownerId") {
    id: ID!
    ownerId: ID!
    total: Int @auth(scopes: ["billing"])
    cost: Int! @auth(scopes: ["billing"])
  }
  enum Colour { CRIMSON }
  type Query {
    status: String @public
    paint(colour: Colour): String @public
    me: String @auth
    orders: [Order!] @auth(scopes: ["read"])
    slowOrders: [Order!] @auth(scopes: ["read"])
    order(id: ID!): Order @auth(scopes: ["read"]) @resource(type: "order", arg: "id")
    report: String @auth @credits(cost: 5) @rateLimit(limit: 2, windowSeconds: 3600)
    leak(text: String): String @auth
  }
  type Mutation {
    cancel(id: ID!): Boolean @auth(scopes: ["write"]) @owner(arg: "id", via: "order", field: "ownerId")
    ship: Boolean @auth(scopes: ["write"]) @rateLimit(limit: 2, windowSeconds: 3600)
  }
  type Subscription {
    placed: Order @auth(scopes: ["read"]) @credits(cost: 3)
    broken(text: String): String @auth
  }
`;

export const orders = [
  { id: '1', ownerId: 'ann', total: 10, cost: 1 },
  { id: '2', ownerId: 'bob', total: 20, cost: 2 },
  { id: '3', ownerId: 'ann', total: 30, cost: 3 },
];

export function clientOf(origin) {
  async function post(body, { key, headers, path = '/graphql', method = 'POST' } = {}) {
    const response = await fetch(origin + path, {
      method,
      headers: {
        'content-type': 'application/json',
        accept: 'application/graphql-response+json',
        ...(key && { 'x-api-key': key }),
        ...headers,
      },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const parsed = JSON.parse(text);
    const { data, errors } = parsed;
    const code = errors?.[0].extensions?.code;
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      text,
      body: parsed,
      data,
      errors,
      code,
    };
  }
  const send = (query, { variables, operationName, ...rest } = {}) =>
    post({ query, variables, operationName }, rest);
  const url = `${origin.replace('http', 'ws')}/graphql`;
  /** The first result, or the errors that came in place of one. */
  async function overSocket(query, apiKey, variables) {
    const client = createClient({
      url,
      webSocketImpl: WebSocket,
      connectionParams: { apiKey },
      retryAttempts: 0,
    });
    const result = await client
      .iterate({ query, variables })
      .next()
      .then(
        ({ value }) => value,
        (errors) => ({ errors }),
      );
    await client.dispose();
    return result;
  }
  const errorsOverSocket = async (query, apiKey) => JSON.stringify((await overSocket(query, apiKey)).errors);
  return { post, send, overSocket, errorsOverSocket, socket: (options) => connect(url, options) };
}

/** One schema under any host. `ran` lists the resolvers that have run. */
export async function openShop(start, options = {}, settings = {}) {
  const ran = [];
  const events = new EventEmitter();
  const noting = (name, value) => () => (ran.push(name), value);
  const leak = (_, { text }) => {
    throw new GraphQLError(`No use: ${text}`, { extensions: { text } });
  };
  const resolvers = {
    Query: {
      status: noting('status', 'ok'),
      me: (_, __, { auth }) => `${auth.kind} of ${auth.ownerId}`,
      orders: noting('orders', orders),
      slowOrders: async () => orders.map(async (order) => order),
      order: (_, { id }) => orders.find((order) => order.id === id),
      report: noting('report', 'done'),
      leak,
    },
    Mutation: { cancel: noting('cancel', true), ship: noting('ship', true) },
    Subscription: {
      placed: {
        subscribe() {
          const placed = on(events, 'placed');
          events.emit('subscribed');
          return placed;
        },
        resolve: ([order]) => order,
      },
      broken: { subscribe: leak },
    },
  };
  const host = await start({ typeDefs, resolvers, options, ...settings });
  const issue = (input) =>
    host.keyscope.keys.create({ name: 'test', ownerId: 'ann', scopes: ['read'], ...input });
  return {
    ...host,
    ...clientOf(host.origin),
    ran,
    issue,
    keyWith: async (input) => (await issue(input)).key,
    creditsOf: async ({ apiKey }) => (await host.keyscope.keys.get(apiKey.id)).credits.remaining,
    subscribed: () => once(events, 'subscribed'),
    place: (order) => events.emit('placed', order),
  };
}

import { openApi } from './library.js';
import { manageAs } from './management.js';

const typeDefs = `
  type Query {
    hello: String @auth
    catalogue: String @public
    order(id: ID!): String @auth(scopes: ["orders:read"]) @resource(type: "order", arg: "id")
  }
  type Mutation { cancel: Int @auth(scopes: ["orders:write"]) }`;

/** A small guarded API with a root key. `codeOf(key)` is what a plain query with that key gets: OK or an error's code. */
export async function openShop(options = {}) {
  const calls = { cancel: 0 };
  const resolvers = {
    Query: { hello: () => 'hello', catalogue: () => 'catalogue', order: (_, { id }) => `order ${id}` },
    Mutation: { cancel: () => ++calls.cancel },
  };
  const api = await openApi({ typeDefs, resolvers, ...options });
  const root = await api.keyscope.createRootKey();
  const as = (key, request) => manageAs(api, key, request);
  const codeOf = async (key, request, query = '{ hello }') =>
    (await api.send(query, { key, ...request })).code ?? 'OK';
  return { ...api, calls, root, admin: as(root.key), as, codeOf };
}

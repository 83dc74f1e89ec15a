import { expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const open = () =>
  openCounted({
    roles: { clerk: ['orders:read', 'orders:write'] },
    typeDefs: `
      type Order { total: Int @auth(scopes: ["orders:read"]), query: Query }
      type Query {
        order: Order
        all: Int @auth(scopes: ["orders:read", "orders:write"])
        any: Int @auth(anyScopes: ["orders:read", "orders:items:read"])
        both: Int @auth(scopes: ["orders:read"], anyScopes: ["staff", "orders:write"])
        repeated: Int @auth(scopes: ["staff"]) @auth(scopes: ["orders:read"])
        status: Int @public
      }`,
    resolvers: {
      Query: {
        order: () => ({ total: 7, query: {} }),
        ...Object.fromEntries(['all', 'any', 'both', 'repeated', 'status'].map((name) => [name, () => 1])),
      },
    },
  });

it.each([
  [{ scopes: [] }, []],
  [{ scopes: ['orders:read'] }, ['any']],
  [{ scopes: ['orders:write', 'staff'] }, []],
  [{ scopes: ['orders:items:*', 'Orders:read'] }, ['any']],
  [{ scopes: ['orders:read', 'staff'] }, ['any', 'both', 'repeated']],
  [{ scopes: ['orders:*'] }, ['all', 'any', 'both']],
  [{ roles: ['clerk'] }, ['all', 'any', 'both']],
  [{ scopes: ['*'] }, ['all', 'any', 'both', 'repeated']],
  [{ scopes: ['*'], allowedFields: ['Query.any', 'Mutation.*'] }, ['any']],
])('lets a key with %j run %j', async (settings, fields) => {
  const { answer, keyFor } = await open();
  const { calls, denied } = await answer('{ all any both repeated }', { key: await keyFor(settings) });
  expect(calls).toEqual(fields.map((field) => `Query.${field}`));
  expect(denied).toHaveLength(4 - fields.length);
});

it("gives the property's value where a guarded field has no resolver", async () => {
  const { answer, keyWith } = await open();
  const read = async (key) => (await answer('{ order { total } }', { key })).data.order.total;
  expect([await read(await keyWith('orders:read')), await read(await keyWith())]).toEqual([7, null]);
});

it('names the place and the scopes in a denial, with no stack trace', async () => {
  const { send, keyWith } = await openCounted({
    typeDefs: 'type Query { all: Int @auth(scopes: ["a", "b"]) }',
    apollo: { includeStacktraceInErrorResponses: true },
  });
  expect((await send('{ all }', { key: await keyWith('a') })).errors).toEqual([
    {
      message: 'Query.all needs an API key with the scopes a and b.',
      locations: [{ line: 1, column: 3 }],
      path: ['all'],
      extensions: { code: 'FORBIDDEN', requiredScopes: ['a', 'b'] },
    },
  ]);
});

it('binds public fields, and root fields that are reached from inside, to allowedFields', async () => {
  const { answer, keyFor } = await open();
  const key = await keyFor({ scopes: ['*'], allowedFields: ['Query.order'] });
  expect(await answer('{ status order { query { any } } }', { key })).toMatchObject({
    denied: ['status', 'order.query.any'],
    calls: ['Query.order'],
  });
});

import SchemaBuilder from '@pothos/core';
import { GraphQLInt, GraphQLObjectType, GraphQLSchema } from 'graphql';
import { expect, it } from 'vitest';
import { openKeyscope } from '../support/library.js';
import { openCounted } from '../support/counted.js';

const withRule = (directives) =>
  new GraphQLSchema({
    query: new GraphQLObjectType({
      name: 'Query',
      fields: { secret: { type: GraphQLInt, resolve: () => 1, extensions: { directives } } },
    }),
  });

it.each([
  [{ auth: { scopes: ['a', 'b'] } }],
  [{ auth: [{ scopes: ['a'] }, { scopes: ['b'], anyScopes: undefined }] }],
  [
    [
      { name: 'auth' },
      { name: 'auth', args: { scopes: ['a'] } },
      { name: 'auth', args: { anyScopes: ['b'] } },
    ],
  ],
])('enforces extensions.directives of %j in plain graphql-js', async (directives) => {
  const { answer, keyWith } = await openCounted({ schema: withRule(directives) });
  const read = async (...scopes) =>
    (await answer('{ secret }', { key: await keyWith(...scopes) })).data.secret;
  expect([await read('a'), await read('b'), await read('a', 'b')]).toEqual([null, null, 1]);
});

it.each([
  [{ public: undefined }],
  [{ public: false }],
  [{ auth: [] }],
  [{ auth: ['orders:read'] }],
  [{ auth: { scopes: undefined } }],
  [{ auth: { scopes: [undefined] } }],
  [{ Auth: { scopes: ['a'] } }],
  [[{ name: 'auth', args: { scope: ['a'] } }]],
])('refuses the doubtful rule %o', async (directives) => {
  const keyscope = await openKeyscope();
  expect(() => keyscope.protect(withRule(directives))).toThrow('Query.secret: ');
});

it('enforces rules in every place of a Pothos schema', async () => {
  const rule = (directives) => ({ extensions: { directives } });
  const needs = (scope) => rule({ auth: { scopes: [scope] } });
  const builder = new SchemaBuilder({});
  const Priced = builder.interfaceRef('Priced').implement({
    ...needs('catalogue'),
    fields: (t) => ({ price: t.exposeInt('price', needs('prices')) }),
  });
  const Book = builder.objectRef('Book').implement({
    ...rule([{ name: 'owner', args: { field: 'ownerId' } }]),
    interfaces: [Priced],
    isTypeOf: () => true,
    fields: (t) => ({ ownerId: t.exposeID('ownerId') }),
  });
  const Filter = builder.inputType('Filter', { fields: (t) => ({ drafts: t.boolean(needs('drafts')) }) });
  const books = [
    { ownerId: 'ann', price: 1 },
    { ownerId: 'bob', price: 2 },
  ];
  builder.queryType({
    fields: (t) => ({
      status: t.int({ ...rule({ public: {} }), resolve: () => 1 }),
      books: t.field({
        type: [Priced],
        args: { filter: t.arg({ type: Filter }), limit: t.arg.int(needs('bulk')) },
        resolve: () => books,
      }),
      first: t.field({ type: Book, resolve: () => books[0] }),
    }),
  });
  const { answer, keyFor } = await openCounted({ schema: builder.toSchema(), protect: { management: true } });
  const query =
    '{ a: books { price } b: books(limit: 1) { __typename } c: books(filter: { drafts: true }) { __typename } }';
  const ask = async (...scopes) => answer(query, { key: await keyFor({ ownerId: 'ann', scopes }) });
  expect((await answer('{ status first { ownerId } }')).data).toEqual({ status: 1, first: null });
  expect((await ask('prices', 'bulk', 'drafts')).denied).toEqual(['a', 'b', 'c']);
  expect((await ask('catalogue')).denied.sort()).toEqual(['a.0.price', 'b', 'c']);
  expect(await ask('*')).toMatchObject({ data: { a: [{ price: 1 }] }, denied: [] });
});

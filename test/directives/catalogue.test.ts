import { expect, it } from 'vitest';
import { openApi } from '../support/library.js';

it('lists each scope with the fields, types and inputs that it guards', async () => {
  const { send, keyWith } = await openApi({
    typeDefs: `
      input Filter { inner: Filter, all: Boolean @auth(scopes: ["a"]) }
      type Book @auth(anyScopes: ["a", "b"]) { title(filter: Filter, id: ID @auth(scopes: ["b"])): String }
      type Query { book(owner: ID): Book @owner(arg: "owner", unless: ["c"]) }`,
  });
  const { data } = await send('{ apiKeyScopes { name fields } }', { key: await keyWith('keys:read') });
  expect(data.apiKeyScopes.filter(({ name }) => name.length === 1)).toEqual([
    { name: 'a', fields: ['Book', 'Filter.all'] },
    { name: 'b', fields: ['Book', 'Book.title(id:)'] },
    { name: 'c', fields: ['Query.book'] },
  ]);
});

import { expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const book = { __typename: 'Book', title: 'Emma' };
const movie = { __typename: 'Movie', title: 'Heat' };

it("denies an interface's field where it is selected on the implementing type", async () => {
  const { answer, keyWith } = await openCounted({
    typeDefs: `
      interface Priced { price: Int @auth(scopes: ["prices"]) }
      type Book implements Priced { price: Int }
      type Query { book: Book }`,
    resolvers: { Query: { book: () => book }, Book: { price: () => 9 } },
  });
  expect(await answer('{ book { price } }', { key: await keyWith() })).toEqual({
    data: { book: { price: null } },
    denied: ['book.price'],
    calls: ['Query.book'],
  });
  expect((await answer('{ book { price } }', { key: await keyWith('prices') })).data.book.price).toBe(9);
});

it("denies each implementer's field where it is selected through the interface", async () => {
  const { answer, keyWith } = await openCounted({
    typeDefs: `
      interface Titled { title: String }
      type Book implements Titled { title: String @auth(scopes: ["books"]) }
      type Movie implements Titled { title: String @auth(scopes: ["movies"]) }
      type Query { all: [Titled] }`,
    resolvers: { Query: { all: () => [book, movie] } },
  });
  expect((await answer('{ all { title } }', { key: await keyWith() })).denied).toEqual([
    'all.0.title',
    'all.1.title',
  ]);
  expect((await answer('{ all { title } }', { key: await keyWith('movies') })).data.all).toEqual([
    { title: null },
    { title: 'Heat' },
  ]);
});

const shelf = (resolvers = {}) =>
  openCounted({
    typeDefs: `
      interface Stocked @auth(scopes: ["stock"]) { title: String }
      type Book @auth(scopes: ["books"]) { title: String }
      type Movie implements Stocked @auth(scopes: ["movies"]) { title: String }
      union Item = Book | Movie
      type Query { movie: Item, all: [Item!], rows: [[Item]], broken: [Item] }`,
    resolvers: {
      Query: {
        movie: () => movie,
        all: () => [movie, book, movie],
        rows: async () => [new Set([book, movie]), Promise.resolve([Promise.resolve(movie), null]), null],
        broken: () => [movie, Promise.reject(new Error('gone')), new Error('lost'), book],
      },
      Movie: { title: ({ title }) => title },
      ...resolvers,
    },
  });

it('denies a guarded type that is reached through a union and a named fragment', async () => {
  const { answer, keyWith } = await shelf();
  expect(
    await answer('{ movie { ...M } } fragment M on Movie { title }', { key: await keyWith('books') }),
  ).toEqual({
    data: { movie: null },
    denied: ['movie'],
    calls: ['Query.movie'],
  });
});

it('needs the rules of a type and of its interfaces, even for __typename alone', async () => {
  const { answer, keyWith } = await shelf();
  const read = async (...scopes) =>
    (await answer('{ movie { __typename } }', { key: await keyWith('books', ...scopes) })).data.movie;
  expect([await read('movies'), await read('stock'), await read('movies', 'stock')]).toEqual([
    null,
    null,
    { __typename: 'Movie' },
  ]);
});

it('gives the books of a list that mixes books and movies', async () => {
  const { answer, keyWith } = await shelf();
  const query = '{ all { ... on Book { title } ... on Movie { title } } }';
  expect(await answer(query, { key: await keyWith('books') })).toEqual({
    data: { all: [{ title: 'Emma' }] },
    denied: [],
    calls: ['Query.all'],
  });
});

it('screens lists that are nested, asynchronous or not arrays', async () => {
  const { answer, keyWith } = await shelf();
  expect((await answer('{ rows { __typename } }', { key: await keyWith('books') })).data.rows).toEqual([
    [{ __typename: 'Book' }],
    [null],
    null,
  ]);
});

it('keeps an item that fails as an error in its place', async () => {
  const { send, keyWith } = await shelf();
  const { data, errors } = await send('{ broken { __typename } }', { key: await keyWith('books') });
  expect(data.broken).toEqual([null, null, { __typename: 'Book' }]);
  expect(errors.map(({ message }) => message)).toEqual(['gone', 'lost']);
});

it('does not run a resolver when the key may see none of its types', async () => {
  const { answer, keyWith } = await shelf();
  expect(await answer('{ all { __typename } }', { key: await keyWith() })).toEqual({
    data: { all: null },
    denied: ['all'],
    calls: [],
  });
});

it('denies an object whose type it cannot tell', async () => {
  const { send, keyWith } = await shelf({ Item: { __resolveType: () => undefined } });
  const { data, code } = await send('{ movie { __typename } }', { key: await keyWith('books') });
  expect([data.movie, code]).toEqual([null, 'FORBIDDEN']);
});

it('passes on nothing that it cannot screen as a list', async () => {
  const { send, keyWith } = await shelf({
    Query: { all: () => Object.assign(() => movie, { [Symbol.iterator]: () => [movie].values() }) },
  });
  const { data, errors } = await send('{ all { __typename } }', { key: await keyWith('books') });
  expect([data.all, errors[0].message]).toEqual([null, 'Expected a list for Query.all.']);
});

it('screens an asynchronous iterable, for executors that stream lists', async () => {
  const { schema, contextOf, keyWith } = await shelf({
    Query: {
      async *all() {
        yield* [movie, book];
      },
    },
  });
  const field = schema.getQueryType().getFields().all;
  const operation = { operation: 'query', selectionSet: { selections: [] } };
  const info = { schema, operation, fieldNodes: [{}], returnType: field.type, variableValues: {} };
  const items = [];
  for await (const item of field.resolve(null, {}, await contextOf(await keyWith('books')), info))
    items.push(item);
  expect(items).toEqual([book]);
});

it('runs a mutation whose fragment for a hidden type stands where that type cannot be', async () => {
  const { answer, send, keyWith } = await openCounted({
    typeDefs: `
      interface Titled { title: String }
      type Book implements Titled { title: String }
      type Movie implements Titled @auth(scopes: ["movies"]) { title: String }
      type Query { a: Int }
      type Mutation { add: Titled }`,
    resolvers: { Mutation: { add: () => book } },
  });
  const shared = 'fragment Shared on Titled { title ... on Movie { title } }';
  const key = await keyWith();
  expect((await answer(`mutation { add { ... on Book { ...Shared } } } ${shared}`, { key })).data).toEqual({
    add: { title: 'Emma' },
  });
  expect((await send(`mutation { add { ...Shared } } ${shared}`, { key })).status).toBe(403);
});

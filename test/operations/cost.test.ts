import { costTypeDefs } from 'keyscope';
import { describe, expect, it } from 'vitest';
import { openApi, openKeyscope, schemaOf } from '../support/library.js';

const rows = (count, row = {}) => Array.from({ length: count }, () => row);

async function open(typeDefs, resolvers = {}, options = {}) {
  const api = await openApi({ typeDefs: costTypeDefs + typeDefs, resolvers, cost: {}, ...options });
  const key = await api.keyWith('read', 'keys:read', 'keys:write');
  const ask = (query, variables) => api.send(query, { key, variables });
  const costOf = async (query, variables) => (await ask(query, variables)).body.extensions.cost;
  return { ...api, key, ask, costOf, estimate: async (...call) => (await costOf(...call)).estimated };
}

describe("Apollo Router's figures", () => {
  const selection = '{ title author { name } publisher { name address { zipCode } } }';
  const library = (addressRule) => `
    type Query {
      book: Book
      bestsellers: [Book] @listSize(assumedSize: 5)
      newest(limit: Int!): [Book] @listSize(slicingArguments: ["limit"])
    }
    type Book { title: String, author: Author, publisher: Publisher }
    type Author { name: String }
    type Publisher { name: String, address: Address }
    type Address ${addressRule} { zipCode: Int }`;
  const book = { author: {}, publisher: { address: {} } };
  const resolvers = {
    Query: {
      book: () => book,
      bestsellers: () => rows(2, book),
      newest: (_, { limit }) => rows(limit, book),
    },
  };

  it('gives 4 for a book with its author, its publisher and the address', async () => {
    const { costOf } = await open(library(''), resolvers);
    expect(await costOf(`{ book ${selection} }`)).toEqual({ estimated: 4, actual: 4 });
  });

  it.each([
    ['book', 8, 8],
    ['bestsellers', 40, 16],
    ['newest(limit: 3)', 24, 24],
    ['newest(limit: 7)', 56, 56],
  ])('with an address that weighs 5, estimates %s at %i', async (field, estimated, actual) => {
    const { costOf } = await open(library('@cost(weight: 5)'), resolvers);
    expect(await costOf(`{ ${field} ${selection} }`)).toEqual({ estimated, actual });
  });
});

const shop = `
  interface Node { id: ID }
  type Item implements Node { id: ID, tags: [String], parts(first: Int): [Item], score: Int @cost(weight: 3) }
  type Vault implements Node @auth(scopes: ["vault"]) @cost(weight: 500) { id: ID }
  type Gem implements Node @cost(weight: 20) { id: ID, carats: Int }
  type Edge { cursor: String, node: Item }
  type PageInfo { hasNextPage: Boolean }
  type Connection { edges: [Edge], nodes: [Item], pageInfo: PageInfo, totalCount: Int }
  type Page { items: [Item], total: Int }
  scalar Blob @cost(weight: 2)
  input Line { sku: ID, gift: Boolean @cost(weight: 4) }
  input Paging { size: Int }
  type Query {
    items(first: Int, last: Int): Connection
    list(limit: Int): [Item]
    byDefault(first: Int = 50): [Item]
    fractional(limit: Float): [Item]
    textual(limit: String): [Item]
    page(limit: Int): Page
    grid(first: Int): [[Item]]
    node: Node
    nodes(ids: [ID!]!): [Node]
    blobs(first: Int): [Blob]
    secret: [Item] @auth(scopes: ["vault"])
    strict(first: Int, last: Int): Connection @listSize(slicingArguments: ["first", "last"], sizedFields: ["edges"])
    nested(paging: Paging): [Item]
      @listSize(slicingArguments: ["paging.size"], assumedSize: 7, requireOneSlicingArgument: false)
    search(deep: Boolean = false @cost(weight: 30)): Item @cost(weight: 6)
  }
  type Mutation { buy(lines: [Line!]): Item }`;

it.each([
  ['{ items(first: 30) { edges { node { id } } pageInfo { hasNextPage } totalCount } }', 1 + 30 * 2 + 1],
  ['{ items(last: 30) { nodes { parts(first: 4) { id } } } }', 1 + 30 * (1 + 4)],
  ['{ items(first: 2, last: 30) { nodes { id } } }', 31],
  ['{ items(first: 2, last: null) { nodes { id } } }', 3],
  ['{ items { nodes { id } } }', 11],
  ['{ list(limit: 3) { id tags score } }', 3 * (1 + 3)],
  ['{ byDefault { id } }', 50],
  ['{ page(limit: 200) { items { id } } }', 201],
  ['{ page(limit: 1) { items { id } } }', 11],
  ['{ grid(first: 3) { id } }', 30],
  ['{ blobs(first: 4) }', 8],
  ['{ node { id } }', 20],
  [`{ nodes(ids: [${rows(40, 1)}]) { id } }`, 40 * 20],
  ['{ strict(last: 5) { edges { cursor } nodes { id } } }', 1 + 5 + 10],
  ['{ nested(paging: { size: 90 }) { id } }', 1 + 90],
  ['{ nested { id } }', 7],
  ['{ search { id } }', 6],
  ['{ search(deep: true) { id } }', 36],
  ['mutation { buy { id } }', 11],
  ['mutation { buy(lines: [{ sku: 1 }, { sku: 2, gift: true }]) { id } }', 10 + 1 + 2 + 4],
  ['{ a: list(limit: 5) { id } b: list(limit: 5) { id } a: list(limit: 5) { tags } }', 10],
  ['{ list(limit: 5) @skip(if: true) { id } }', 0],
  ['{ secret { id } __typename __schema { types { name } } apiKeys(first: 200) { nodes { id } } }', 0],
  ['mutation { createApiKey(input: { name: "x" }) { apiKey { id } } }', 0],
])('estimates %s at %i', async (query, estimated) => {
  const { estimate } = await open(shop);
  expect(await estimate(query)).toBe(estimated);
});

it('gives no discount for an odd argument', async () => {
  const { estimate } = await open(shop);
  const sizes = async (field, values) =>
    Promise.all(values.map((value) => estimate(`{ ${field}: ${value}) { id } }`)));
  expect(await sizes('list(limit', [0, -1, -500, null, 2147483647])).toEqual([10, 10, 500, 10, 2147483647]);
  expect(await sizes('byDefault(first', [0, null])).toEqual([50, 50]);
  expect(await sizes('fractional(limit', [0.5, 20.1, 1e300])).toEqual([10, 21, 2 ** 32]);
  expect(await sizes('textual(limit', ['"300"', '"all"', '""'])).toEqual([300, 10, 10]);
  expect(await estimate('{ a: list(limit: -1000) { id } b: list(limit: 1000) { id } }')).toBe(2000);
  expect(await estimate('query ($n: Int = 70) { list(limit: $n) { id } }')).toBe(70);
  expect(await estimate('query ($n: Int = 70) { list(limit: $n) { id } }', { n: 900 })).toBe(900);
});

it('refuses an operation past max before anything runs, and says by how much', async () => {
  const ran = [];
  const { ask } = await open(
    shop,
    { Query: { list: () => (ran.push('list'), []) } },
    { cost: { max: 1000 } },
  );
  const refused = await ask('{ list(limit: 1001) { id } }');
  const cost = { estimated: 1001, limit: 1000 };
  expect(refused).toMatchObject({ status: 400, code: 'LIMIT_EXCEEDED', body: { extensions: { cost } } });
  expect(refused.errors[0]).toMatchObject({
    message: expect.stringMatching(/1,001.*1,000/),
    extensions: { cost },
  });
  expect(refused.headers['retry-after']).toBeUndefined();
  expect(ran).toEqual([]);
  expect((await ask('{ list(limit: 1000) { id } }')).status).toBe(200);
});

it('asks for exactly one slicing argument where the schema says so', async () => {
  const { ask } = await open(shop);
  for (const args of ['', '(first: 1, last: 1)', '(first: null)']) {
    const { status, errors } = await ask(`{ strict${args} { totalCount } }`);
    expect([status, errors[0].message]).toEqual([400, expect.stringContaining('first, last')]);
  }
});

it('counts an object of unknown type as the most expensive that it could be', async () => {
  const { costOf } = await open(shop, { Query: { node: () => ({ __typename: 'Item', id: 1 }) } });
  expect((await costOf('{ node { id } }')).actual).toBe(20);
  expect((await costOf('{ node { kind: __typename } }')).actual).toBe(1);
  expect((await costOf('{ node { id ... on Gem { carats } } }')).actual).toBe(1);
});

it('keeps the estimate where an error has thrown away work that was done', async () => {
  const { costOf } = await open(
    `type Row { id: ID, fails: Int, mustFail: Int!, denied: Int! @auth(scopes: ["other"]) }
     type Query { rows(first: Int): [Row!], all(first: Int): [Row!]! }`,
    {
      Query: { rows: () => rows(5), all: () => rows(5) },
      Row: { fails: () => new Error('No'), mustFail: () => null },
    },
    { apollo: { formatError: ({ path, ...rest }) => rest } },
  );
  expect((await costOf('{ rows(first: 90) { fails } }')).actual).toBe(5);
  for (const query of [
    'rows(first: 90) { mustFail }',
    'rows(first: 90) { denied }',
    'all(first: 90) { mustFail }',
  ])
    expect((await costOf(`{ ${query} }`)).actual).toBe(90);
});

describe('without the option', () => {
  const foreign = `directive @cost(complexity: Int) on FIELD_DEFINITION
    type Row { id: ID }
    type Query { rows(first: Int): [Row] @cost(complexity: 5) }`;

  it("adds nothing to an answer, and leaves the host's own @cost alone", async () => {
    const { send, keyWith } = await openApi({ typeDefs: foreign });
    expect((await send('{ rows { id } }', { key: await keyWith() })).body).toEqual({ data: { rows: null } });
  });

  it('still holds a key to its own limits', async () => {
    const { send, issue } = await openApi({ typeDefs: foreign });
    const { key } = await issue({ maxCost: 20 });
    expect((await send('{ rows(first: 21) { id } }', { key })).code).toBe('LIMIT_EXCEEDED');
  });

  it("says what to do about the host's own @cost once it is set", async () => {
    const keyscope = await openKeyscope({ cost: {} });
    expect(() => keyscope.protect(schemaOf(foreign))).toThrow(/Query.rows: @cost.*directivePrefix/);
    const rules = { 'Query.rows': { cost: { weight: 7 } } };
    const { send, keyWith } = await openApi({ typeDefs: foreign, cost: {}, directivePrefix: 'key', rules });
    expect((await send('{ rows { id } }', { key: await keyWith() })).body.extensions.cost.estimated).toBe(70);
  });

  it('refuses a weight among the rules', async () => {
    const keyscope = await openKeyscope({ rules: { Row: { cost: { weight: 2 } } } });
    expect(() => keyscope.protect(schemaOf(foreign))).toThrow('cost needs the option cost');
  });
});

it.each([
  ['a: [Row] @cost(weight: -1)', /Query.a: @cost: weight/],
  ['a: [Row] @listSize', /needs assumedSize or slicingArguments/],
  ['a(first: Int): [Row] @listSize(slicingArguments: ["frist"])', /no argument "frist"/],
  ['a: Row @listSize(assumedSize: 2)', /the field is no list/],
  ['a: Row @listSize(assumedSize: 2, sizedFields: ["id"])', /Row has no list "id"/],
])('fails the build for %s', async (field, message) => {
  const keyscope = await openKeyscope({ cost: {} });
  const schema = schemaOf(`${costTypeDefs} type Row { id: ID } type Query { ${field} }`);
  expect(() => keyscope.protect(schema)).toThrow(message);
});

it.each([
  [{ max: 0 }, 'cost.max'],
  [{ listSize: 0 }, 'cost.listSize'],
  [{ limit: [] }, 'cost.limit'],
  [true, 'cost'],
])('names the wrong option in %j', async (cost, input) => {
  await expect(openKeyscope({ cost })).rejects.toMatchObject({ code: 'INVALID_CONFIGURATION', input });
});

describe('what buys no discount', () => {
  it("an alias that is one type's __typename and another's field", async () => {
    const { costOf } = await open(
      `type A @cost(weight: 50) { name: String } type B @cost(weight: 50) { name: String } type C { name: String }
      union R = A | B | C type Query { search(first: Int): [R] }`,
      { Query: { search: () => rows(2, { __typename: 'B', name: 'b' }) } },
    );
    const query =
      '{ search(first: 2) { ... on A { x: __typename } ... on B { x: name } ... on C { x: name } } }';
    expect(await costOf(query)).toEqual({ estimated: 100, actual: 100 });
  });

  it('a nested size of 0', async () => {
    const { estimate } = await open(`input Page { first: Int = 1000 } type Row { id: ID }
      type Query { rows(page: Page): [Row] @listSize(slicingArguments: ["page.first"]) }`);
    expect(await estimate('{ rows(page: { first: 0 }) { id } }')).toBe(1001);
  });
});

it("takes Relay's usual variables where one size has a default", async () => {
  const { ask } = await open(`type Row { id: ID }
    type Query { rows(first: Int = 10, last: Int): [Row] @listSize(slicingArguments: ["first", "last"]) }`);
  const query = 'query ($first: Int, $last: Int) { rows(first: $first, last: $last) { id } }';
  expect((await ask(query, { last: 5 })).code).toBeUndefined();
  expect((await ask(query, { first: 4, last: 5 })).code).toBe('LIMIT_EXCEEDED');
});

it('does not build with a size that lies within a list', async () => {
  const building = open(
    `input Page { first: Int } type Query { rows(pages: [Page]): [Int] @listSize(slicingArguments: ["pages.first"]) }`,
  );
  await expect(building).rejects.toThrow('outside a list');
});

it('refuses a large literal that would be read again for each of many types', async () => {
  const types = Array.from({ length: 100 }, (_, index) => `type T${index} implements I { f(a: [In]): Int }`);
  const { ask } = await open(
    `input In { a: Int } interface I { f(a: [In]): Int } ${types.join(' ')} type Query { i: I }`,
  );
  const { errors } = await ask(`{ i { f(a: [${'{}'.repeat(5000)}]) } }`);
  expect(errors[0].message).toContain('too involved');
});

import { ApolloServerPluginInlineTraceDisabled } from '@apollo/server/plugin/disabled';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { parse, validateSchema } from 'graphql';
import { directiveTypeDefs } from 'keyscope';
import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const usualImports = '"@key", "@external", "@requires", "@requiresScopes", "@authenticated"';

async function openSubgraph(
  typeDefs,
  resolvers = {},
  { link = `import: [${usualImports}]`, ...protect } = {},
) {
  const header = `extend schema @link(url: "https://specs.apollo.dev/federation/v2.5", ${link})`;
  const schema = buildSubgraphSchema({ typeDefs: parse(header + directiveTypeDefs + typeDefs), resolvers });
  const api = await openCounted({
    schema,
    protect,
    apollo: { plugins: [ApolloServerPluginInlineTraceDisabled()] },
  });
  const entities = (selection, representations, key) =>
    api.answer(`query ($r: [_Any!]!) { _entities(representations: $r) { ${selection} } }`, {
      key,
      variables: { r: representations },
    });
  return { ...api, entities, original: schema };
}

describe('_entities', () => {
  async function open(protect) {
    const fetched = new Set();
    const fetch = async ({ __typename, id }) => (
      fetched.add(`${__typename} ${id}`),
      { id, ownerId: `owner ${id}` }
    );
    const api = await openSubgraph(
      `interface Media @key(fields: "id") { id: ID! }
       type Book implements Media @key(fields: "id") { id: ID! }
       type Movie implements Media @key(fields: "id") @auth(scopes: ["movies"]) { id: ID! }
       type Project @key(fields: "id") @resource(type: "project", field: "id") { id: ID! }
       type Note @key(fields: "id") @owner(field: "ownerId") { id: ID!, ownerId: ID }
       interface Secret @key(fields: "id") @auth(scopes: ["secrets"]) { id: ID! }
       type Code implements Secret @key(fields: "id") { id: ID! }
       type Query { status: Int @public }`,
      {
        Media: { __resolveReference: fetch, __resolveType: ({ id }) => (id === 'b' ? 'Book' : 'Movie') },
        Secret: { __resolveReference: fetch, __resolveType: () => 'Code' },
        ...Object.fromEntries(
          ['Book', 'Movie', 'Project', 'Note'].map((type) => [type, { __resolveReference: fetch }]),
        ),
      },
      protect,
    );
    return { ...api, fetched };
  }
  const refs = (...names) =>
    names.map((name) => name.split(' ')).map(([__typename, id]) => ({ __typename, id }));
  const typenames = ({ data }) => data._entities.map((entity) => entity?.__typename ?? null);

  it('denies a guarded type before its reference resolver runs, and keeps the others in their places', async () => {
    const { entities, fetched, keyFor } = await open();
    const key = await keyFor({ resources: [{ type: 'project', ids: ['1'] }] });
    const result = await entities(
      '__typename',
      refs('Movie 1', 'Book 2', 'Project 2', 'Project 1', 'Note 1'),
      key,
    );
    expect(typenames(result)).toEqual([null, 'Book', null, 'Project', null]);
    expect(result.denied).toEqual(['_entities.0', '_entities.2', '_entities.4']);
    expect([...fetched]).toEqual(['Book 2', 'Project 1']);
  });

  it('checks what the reference resolver found', async () => {
    const { entities, keyFor } = await open();
    const result = await entities(
      '__typename',
      refs('Note 1', 'Note 2'),
      await keyFor({ ownerId: 'owner 2' }),
    );
    expect([typenames(result), result.denied]).toEqual([[null, 'Note'], ['_entities.0']]);
  });

  it('guards the types behind an entity interface', async () => {
    const { entities, fetched, keyWith } = await open();
    const asked = refs('Media b', 'Media m', 'Secret 1', 'Code 1');
    expect(typenames(await entities('__typename', asked, await keyWith()))).toEqual([
      'Book',
      null,
      null,
      null,
    ]);
    expect([...fetched]).toEqual(['Media b', 'Media m']);
    expect(typenames(await entities('__typename', asked, await keyWith('*')))).toEqual([
      'Book',
      'Movie',
      'Code',
      'Code',
    ]);
  });

  it('needs a key, gives a bounded number of errors, and warns of an entity with no rule', async () => {
    const { send, entities, keyWith, warnings } = await open();
    expect(
      (await send('{ _entities(representations: [{ __typename: "Book", id: 1 }]) { __typename } }')).status,
    ).toBe(401);
    const result = await entities('__typename', refs(...Array(500).fill('Movie 1')), await keyWith());
    expect([result.denied.length, typenames(result)]).toEqual([10, Array(500).fill(null)]);
    expect(warnings).toEqual([expect.stringContaining('Book: any valid key can fetch this entity')]);
    await expect(open({ unannotated: 'error' })).rejects.toThrow('Book: any valid key can fetch this entity');
  });

  it("only reports with onDenied: 'log'", async () => {
    const { keyscope, entities, keyWith } = await open({ onDenied: 'log' });
    expect(typenames(await entities('__typename', refs('Movie 1'), await keyWith()))).toEqual(['Movie']);
    expect(keyscope.logs).toContainEqual(
      expect.objectContaining({ enforced: false, field: 'Query._entities' }),
    );
  });
});

describe('a forged representation', () => {
  /** With no reference resolver the representation is the object, and `body` is loaded by whatever names it. */
  const body = (object) => `body of ${object.slug ?? object.id}`;
  const open = () =>
    openSubgraph(
      `type Org @key(fields: "id") { id: ID!, ownerId: ID }
       type Plain @key(fields: "id") @owner(field: "ownerId") { id: ID!, ownerId: ID, body: String }
       type Mapped @key(fields: "id") @owner(field: "ownerId") { id: ID!, ownerId: ID, body: String }
       type Leaf @key(fields: "id") { id: ID!, ownerId: ID, body: String @owner(field: "ownerId") }
       type Nested @key(fields: "id org { id }") @owner(field: "org.ownerId") { id: ID!, org: Org!, body: String }
       type Named @key(fields: "id org { ownerId }") @owner(field: "ownerId") { id: ID!, org: Org!, ownerId: ID, body: String }
       type Twice @key(fields: "slug") @key(fields: "ownerId id") @owner(field: "ownerId") {
         id: ID!, slug: ID!, ownerId: ID!, body: String
       }
       type Needy @key(fields: "id") @owner(field: "ownerId") {
         id: ID!, ownerId: ID @external, body: String @requires(fields: "ownerId")
       }
       type NeedyLeaf @key(fields: "id") {
         id: ID!, ownerId: ID @external, body: String @requires(fields: "ownerId") @owner(field: "ownerId")
       }
       type Holder @key(fields: "id") { id: ID!, plain: Plain }
       type Carrier @key(fields: "id") {
         id: ID!, plain: Plain @external, tax: Int @requires(fields: "plain { id ownerId }")
       }
       type DeepCarrier @key(fields: "id") {
         id: ID!, nested: Nested @external, tax: Int @requires(fields: "nested { id org { id ownerId } }")
       }
       type Open { id: ID @external, ownerId: ID @external, body: String }
       type GuardingCarrier @key(fields: "id") {
         id: ID!, open: Open @external @owner(field: "ownerId"), tax: Int @requires(fields: "open { id ownerId }")
       }
       type Derived @key(fields: "id") @owner(field: "ownerId") {
         id: ID!, account: ID @external, ownerId: ID @requires(fields: "account"), body: String
       }
       interface Either @key(fields: "id") { id: ID! }
       type Asking implements Either @key(fields: "id") { id: ID!, ownerId: ID @external, tax: Int @requires(fields: "ownerId") }
       type Owned implements Either @key(fields: "id") @owner(field: "ownerId") { id: ID!, ownerId: ID, body: String }
       type Shop @key(fields: "id") @resource(type: "shop", field: "id") { id: ID!, city: String @external }
       type Sale @key(fields: "id") { id: ID!, shop: Shop @external, body: String @requires(fields: "shop { id city }") }
       type Cart @key(fields: "ownerId") { ownerId: ID! }
       union Payer = Cart | Plain
       type Bill @key(fields: "id") {
         id: ID!, payer: Payer @external, tax: Int @requires(fields: "payer { ... on Cart { ownerId } ... on Plain { id } }")
       }
       type Aliased @key(fields: "id") @key(fields: "slug") @owner(field: "ownerId") {
         id: ID!, slug: ID!, ownerId: ID, body: String
       }
       type AliasCarrier @key(fields: "id") { id: ID!, it: Aliased @external, tax: Int @requires(fields: "it { id slug }") }
       type Size { grams: Int @external }
       type Parcel @key(fields: "code", resolvable: false) @key(fields: "id") {
         id: ID!, code: ID @external, sizes: [Size] @external, body: String @requires(fields: "code sizes { ... on Size { grams } }")
       }
       type Query { status: Int }`,
      {
        ...Object.fromEntries(
          ['Plain', 'Leaf', 'Nested', 'Named', 'Twice', 'Needy', 'NeedyLeaf', 'Open', 'Owned'].map((type) => [
            type,
            { body },
          ]),
        ),
        Mapped: { body, ownerId: (object) => object.owner_id },
        Aliased: { body, ownerId: () => 'eve' },
        Derived: { body, ownerId: (object) => object.account },
        Either: { __resolveReference: (object) => object, __resolveType: () => 'Owned' },
        Sale: { body: ({ shop }) => JSON.stringify(shop) },
        Parcel: { body: (object) => JSON.stringify(object) },
      },
    );

  it.each([
    ['Plain', { ownerId: 'eve' }],
    ['Mapped', { owner_id: 'eve' }],
    ['Leaf', { ownerId: 'eve' }],
    ['Nested', { org: { id: 1, ownerId: 'eve' } }],
    ['Named', { org: { ownerId: 'ann' }, ownerId: 'eve' }],
    ['Twice', { slug: 'not-hers', ownerId: 'eve' }],
    ['Needy', { ownerId: 'eve' }],
    ['NeedyLeaf', { ownerId: 'eve' }],
    ['Holder', { plain: { id: 2, ownerId: 'eve' } }],
  ])('of %s with %j does not make the caller its owner', async (__typename, claims) => {
    const { entities, keyFor } = await open();
    const selection = `... on ${__typename} { ${__typename === 'Holder' ? 'plain { body }' : 'body'} }`;
    const { data } = await entities(
      selection,
      [{ __typename, id: 1, ...claims }],
      await keyFor({ ownerId: 'eve' }),
    );
    expect(JSON.stringify(data)).not.toContain('body of');
  });

  it.each([
    ['Carrier', { plain: { id: 2, ownerId: 'eve' } }, '... on Carrier { plain { body } }'],
    [
      'DeepCarrier',
      { nested: { id: 2, org: { id: 1, ownerId: 'eve' } } },
      '... on DeepCarrier { nested { body } }',
    ],
    ['GuardingCarrier', { open: { id: 2, ownerId: 'eve' } }, '... on GuardingCarrier { open { body } }'],
    [
      'Bill',
      { payer: { __typename: 'Plain', id: 2, ownerId: 'eve' } },
      '... on Bill { payer { ... on Plain { body } } }',
    ],
    ['Derived', { account: 'eve' }, '... on Derived { body }'],
    ['Either', { ownerId: 'eve' }, '... on Owned { body }'],
  ])('of %s cannot bring in %j by @requires', async (__typename, claims, selection) => {
    const { entities, keyFor } = await open();
    const key = await keyFor({ ownerId: 'eve' });
    const { data, denied } = await entities(selection, [{ __typename, id: 1, ...claims }], key);
    expect(JSON.stringify(data)).not.toContain('body of');
    expect(denied).toHaveLength(1);
  });

  it('cannot bring in a second key by @requires', async () => {
    const { entities, keyFor } = await open();
    const aliased = { __typename: 'Aliased', id: 1, slug: 'not-hers' };
    const { data } = await entities(
      '... on Aliased { body } ... on AliasCarrier { it { body } }',
      [aliased, { __typename: 'AliasCarrier', id: 1, it: aliased }],
      await keyFor({ ownerId: 'eve' }),
    );
    expect(data._entities).toEqual([{ body: 'body of 1' }, { it: { body: 'body of 1' } }]);
  });

  it('still carries the key of an inner object, though a rule reads it', async () => {
    const { entities, keyFor } = await open();
    const shop = { id: 7, city: 'Oslo' };
    const key = await keyFor({ resources: [{ type: 'shop', ids: ['7'] }] });
    const { data } = await entities('... on Sale { body }', [{ __typename: 'Sale', id: 1, shop }], key);
    expect(data._entities).toEqual([{ body: JSON.stringify(shop) }]);
  });

  it('still carries a key that names the owner, and the fields of @requires', async () => {
    const { entities, keyFor } = await open();
    const parcel = { __typename: 'Parcel', id: 1, code: 'c', sizes: [{ grams: 5 }] };
    const { data } = await entities(
      '... on Twice { body } ... on Parcel { body }',
      [
        { __typename: 'Twice', id: 1, ownerId: 'eve' },
        { ...parcel, sizes: [{ grams: 5, more: 1 }], more: 1 },
      ],
      await keyFor({ ownerId: 'eve' }),
    );
    expect(data._entities).toEqual([{ body: 'body of 1' }, { body: JSON.stringify(parcel) }]);
  });
});

describe('under strict, an entity with no rule', () => {
  const open = (onQuery, rules) =>
    openSubgraph(
      `type User @key(fields: "id") { id: ID! } type Query ${onQuery} { status: Int }`,
      {},
      { strict: true, rules },
    );

  it.each([
    ['@public', 'User: anyone can fetch'],
    ['@auth', 'User: any valid key can fetch'],
  ])('fails the build though the query type has %s', async (onQuery, line) => {
    await expect(open(onQuery)).rejects.toThrow(line);
  });

  it.each([
    ['@auth(scopes: ["read"])', undefined],
    ['@public', { 'Query._entities': { public: {} } }],
  ])(
    'is accepted behind a scope, or where _entities has a rule of its own: %s %j',
    async (onQuery, rules) => {
      await expect(open(onQuery, rules)).resolves.toBeDefined();
    },
  );
});

describe("Apollo's directives", () => {
  it.each([
    ['their own names', `import: [${usualImports}]`, 'requiresScopes', 'authenticated'],
    [
      'renamed imports',
      'import: [{ name: "@requiresScopes", as: "@needs" }, { name: "@authenticated", as: "@signedIn" }]',
      'needs',
      'signedIn',
    ],
    ['the default prefix', 'import: ["@key"]', 'federation__requiresScopes', 'federation__authenticated'],
    ['a prefix of their own', 'as: "fed"', 'fed__requiresScopes', 'fed__authenticated'],
  ])('are enforced under %s', async (_, link, requiresScopes, authenticated) => {
    const { answer, keyWith } = await openSubgraph(
      `scalar Salary @${requiresScopes}(scopes: [["pay"]])
       enum Grade @${authenticated} { A }
       type Query @public {
         status: Int
         either: Int @${requiresScopes}(scopes: [["a", "b"], ["c"]])
         member: Int @${authenticated}
         salary: Salary
         grade: Grade
       }`,
      { Query: { status: () => 1, either: () => 1, member: () => 1, salary: () => 1, grade: () => 'A' } },
      { link },
    );
    const denied = async (key) => (await answer('{ status either member salary grade }', { key })).denied;
    expect(await denied(undefined)).toEqual(['either', 'member', 'salary', 'grade']);
    expect(await denied(await keyWith('a'))).toEqual(['either', 'salary']);
    expect(await denied(await keyWith('a', 'b'))).toEqual(['salary']);
    expect(await denied(await keyWith('c', 'pay'))).toEqual([]);
  });
});

it.each([
  ['authenticated', 401],
  ['public', 200],
])('stays a valid subgraph, whose SDL follows introspection: %s', async (introspection, status) => {
  const { schema, original, send, keyWith } = await openSubgraph(
    'type Book @key(fields: "id") @auth { id: ID! } type Query @public { book: Book }',
    {},
    { introspection, management: true },
  );
  expect(validateSchema(schema)).toEqual([]);
  expect((await send('{ _service { sdl } }')).status).toBe(status);
  const { sdl } = (await send('{ _service { sdl } }', { key: await keyWith() })).data._service;
  expect(sdl).toBe(original.getQueryType().getFields()._service.resolve().sdl);
  expect(buildSubgraphSchema(parse(sdl)).getType('_Entity').getTypes().join()).toBe('Book');
});

it.each([
  ['a type', '@owner(field: "ownerId")', ''],
  ['a field', '', '@owner(field: "ownerId")'],
])('cuts representations down where the only rule by field is on %s', async (_, onType, onField) => {
  const { entities, keyFor } = await openSubgraph(
    `type Note @key(fields: "id") ${onType} { id: ID!, ownerId: ID, body: String ${onField} }`,
  );
  const forged = { __typename: 'Note', id: 1, ownerId: 'eve' };
  expect(
    (await entities('... on Note { body }', [forged], await keyFor({ ownerId: 'eve' }))).denied,
  ).toHaveLength(1);
});

import { createHook } from 'node:async_hooks';
import { execute, GraphQLSchema, parse, visit } from 'graphql';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openKeyscope, requestFrom, schemaOf } from '../support/library.js';

const typeDefs = `
  interface Node { next: Node, id: ID }
  type Leaf implements Node @auth(scopes: ["leaves"]) { next: Node, id: ID }
  type Row implements Node @owner(field: "id") {
    next: Node
    id: ID
    name: String
    cost: Int @auth(scopes: ["costs"])
    note: String @owner(field: "id")
  }
  type Plain { name: String, title: String, priced: Int @credits(cost: 2), next: Plain }
  input Filter { or: [Filter], all: Boolean @auth(scopes: ["costs"]) }
  type Query { rows(of: ID, filter: Filter): [Node] @auth @resource(type: "team", arg: "of"), plain: Plain }
  type Mutation { touch(filter: Filter): Node, plain: Plain }`;
const name = () => 'name';

async function open(options = {}) {
  const keyscope = await openKeyscope(options);
  const rows = ['ann', 'bob'].map((id) => ({ __typename: 'Row', id, cost: 1, note: 'x' }));
  const resolvers = { Query: { rows: () => rows }, Plain: { name, priced: name } };
  const original = schemaOf(typeDefs, resolvers);
  const schema = keyscope.protect(original, { management: false });
  const { key } = await keyscope.keys.create({
    name: 'test',
    ownerId: 'ann',
    resources: [{ type: 'team', ids: ['1'] }],
  });
  return { original, schema, contextValue: await keyscope.context(requestFrom({ key })) };
}

it('gives a field with no rule, or with only a price, no wrapper', async () => {
  const { original, schema } = await open();
  const isWrapped = (type, field) =>
    schema.getType(type).getFields()[field].resolve !== original.getType(type).getFields()[field].resolve;
  expect(['name', 'title', 'priced', 'next'].filter((field) => isWrapped('Plain', field))).toEqual([]);
  expect(['id', 'name', 'cost'].filter((field) => isWrapped('Row', field))).toEqual(['cost']);
});

it.each([
  '{ rows(of: 1, filter: {}) { ... on Row { id cost note } } denied: rows(of: 2) { id } }',
  'mutation { touch { id } }',
])('makes no promise while it guards synchronous resolvers in %s', async (source) => {
  const args = { ...(await open()), document: parse(source) };
  let promises = 0;
  const hook = createHook({ init: (_, type) => (promises += Number(type === 'PROMISE')) }).enable();
  const result = execute(args);
  hook.disable();
  expect(promises).toBe(0);
  expect(result.data).toEqual(
    source.startsWith('{') ? { rows: [{ id: 'ann', cost: null, note: 'x' }], denied: null } : { touch: null },
  );
});

/** Runs a document whose root field gives null, so that nearly every look at its selections is Keyscope's. */
async function countReads(api, source) {
  let reads = 0;
  const document = parse(source);
  visit(document, {
    SelectionSet: {
      leave(node) {
        const { selections } = node;
        Object.defineProperty(node, 'selections', { get: () => ((reads += selections.length), selections) });
      },
    },
  });
  reads = 0;
  const { errors } = await execute({ ...api, document });
  return { reads, message: errors?.[0].message };
}

const chain = (root, type, levels, body) =>
  `mutation { ${root} { ...F0 } } fragment F${levels} on ${type} { ${type === 'Plain' ? 'priced' : 'id'} } ` +
  Array.from({ length: levels }, (_, i) => `fragment F${i} on ${type} { ${body(`...F${i + 1}`)} }`).join(' ');

it.each([
  ['spreads that double', 'touch', 'Node', (next) => `${next} ... on Node { ${next} }`],
  [
    'aliases that double over an interface',
    'touch',
    'Node',
    (next) => `a: next { ${next} } b: next { ${next} }`,
  ],
  [
    'priced aliases that double',
    'plain',
    'Plain',
    (next) => `a: next { ${next} } b: next { ${next} } priced`,
  ],
  ['priced fields that merge', 'plain', 'Plain', (next) => `next { ${next} } next { ${next} priced }`],
])('does twice the work for twice as many levels of %s', async (_, root, type, body) => {
  for (const api of [await open(), await open({ cost: {} })]) {
    const [small, large] = [
      await countReads(api, chain(root, type, 50, body)),
      await countReads(api, chain(root, type, 100, body)),
    ];
    expect([small.message, large.message]).toEqual([undefined, undefined]);
    expect(small.reads).toBeGreaterThan(50);
    expect(large.reads / small.reads).toBeLessThan(2.1);
  }
});

it('stops pricing a document whose merged fields differ in exponentially many ways', async () => {
  // The fragments that merge at a place spell out where its path took `a`, so no two places are alike.
  const levels = 24;
  const fragments = [];
  for (let i = 0; i < levels; i++) {
    fragments.push(
      `fragment F${i} on Plain { a: next { ...F${i + 1} ...M${i + 1}_0 } b: next { ...F${i + 1} } }`,
    );
    for (let age = 0; age < i; age++)
      fragments.push(
        `fragment M${i}_${age} on Plain { a: next { ...M${i + 1}_${age + 1} } b: next { ...M${i + 1}_${age + 1} } }`,
      );
  }
  const last = Array.from({ length: levels }, (_, age) => `fragment M${levels}_${age} on Plain { priced }`);
  const source = `{ plain { ...F0 } } fragment F${levels} on Plain { priced } ${[...fragments, ...last].join(' ')}`;
  const { reads, message } = await countReads(await open(), source);
  expect(message).toContain('too involved to be priced');
  expect(reads).toBeLessThan(260_000);
});

it('does not walk the document of a keyed query on a schema with no prices', async () => {
  const keyscope = await openKeyscope();
  const schema = keyscope.protect(schemaOf('type Row { id: ID @auth } type Query { row: Row }'), {
    management: false,
  });
  const { key } = await keyscope.keys.create({ name: 'test' });
  const api = { schema, contextValue: await keyscope.context(requestFrom({ key })) };
  expect((await countReads(api, '{ row { id } }')).reads).toBe(1);
});

it('looks at the types of a wide interface once for each selection, and not once for each pair of them', async () => {
  const width = 200;
  const keyscope = await openKeyscope();
  const fields = '{ next: Node, id: ID @credits(cost: 1) }';
  const types = Array.from({ length: width }, (_, i) => `type T${i} implements Node ${fields}`);
  const typeDefs = `interface Node ${fields} ${types.join(' ')} type Query { a: Int } type Mutation { touch: Node }`;
  const schema = keyscope.protect(schemaOf(typeDefs), { management: false });
  const { key } = await keyscope.keys.create({ name: 'test' });
  const api = { schema, contextValue: await keyscope.context(requestFrom({ key })) };
  const lookUps = vi.spyOn(GraphQLSchema.prototype, 'getPossibleTypes');
  onTestFinished(() => lookUps.mockRestore());
  const { message } = await countReads(
    api,
    `mutation { touch ${'{ next '.repeat(15)}{ id }${' }'.repeat(15)} }`,
  );
  expect(message).toBeUndefined();
  expect(lookUps.mock.calls.length).toBeLessThan(width);
});

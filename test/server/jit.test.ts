import { fileURLToPath } from 'node:url';
import { ApolloServer } from '@apollo/server';
import { execute, getOperationAST, GraphQLError, GraphQLScalarType, parse, validate } from 'graphql';
import { expect, it, onTestFinished } from 'vitest';
import { planFor } from '../../src/adapters/gates.js';
import { JitExecutor } from '../../src/server/jit/executor.js';
import { jitPlugin } from '../../src/server/jit/plugin.js';
import { openKeyscope, requestFrom, schemaOf } from '../support/library.js';
import { startServer } from '../support/program.js';

const typeDefs = `
  scalar Stamp
  enum Tone { LOUD }
  enum Sort { NEWEST }
  interface Thing { id: ID }
  type Row implements Thing {
    id: ID, name: String, later: String, method(n: Int = 2): Int, needed: String!, big: Int
    tags: [String!], secret: String @auth(scopes: ["secrets"]), sname: String, eager: String
  }
  type Rows { name: String @auth(scopes: ["secrets"]) }
  type Checked { id: ID }
  input Filter { text: String, size: Int }
  input Choice @oneOf { a: Int, b: Int }
  type Query {
    isCompiled: Boolean
    row: Row, rows: [Row], strict: [Row!], twice: [Row!], set: [Row], broken: [Row], grid: [[Row]], other: Rows
    thing: Thing, checked: Checked, secret: String
    fail(how: String): String, isNewest(sort: Sort): Boolean
    echo(id: ID, ids: [ID!], n: Int = 5, x: Float, tone: Tone, filter: Filter, choice: Choice, at: Stamp): String
  }
  type Mutation { isCompiled: Boolean }`;

const row = (id) => ({
  id,
  name: 'Ann',
  sname: 'plain',
  eager: { then: (resolve) => resolve('now') },
  later: Promise.resolve('soon'),
  method: ({ n }) => n * 2,
  big: 2 ** 40,
  tags: new Set(['a']),
  secret: 'hidden',
});
const failures = {
  error: new GraphQLError('No.', { extensions: { code: 'MINE' } }),
  http: new GraphQLError('Gone.', {
    extensions: { http: { status: 410, headers: new Map([['x-why', 'gone']]) } },
  }),
  odd: new GraphQLError('Odd.', { extensions: { http: { status: 'none' } } }),
  text: 'text',
  object: { message: 'm' },
  nothing: undefined,
};
const newest = { by: 'date' };
let stamps = 0;
const isCompiled = (_, __, ___, { path }) => !('typename' in path);
const resolvers = {
  Stamp: new GraphQLScalarType({ name: 'Stamp', parseValue: String, parseLiteral: () => (stamps++, 'now') }),
  Thing: { __resolveType: async () => 'Row' },
  Checked: { __isTypeOf: async () => false },
  Sort: { NEWEST: newest },
  Mutation: { isCompiled },
  Query: {
    isNewest: (_, { sort }) => sort === newest,
    isCompiled,
    row: () => row(1),
    rows: () => [
      Promise.resolve(row(1)),
      Promise.reject(new Error('Lost.')),
      row(3),
      new Error('Kept.'),
      null,
    ],
    strict: async () => [row(1), null],
    twice: () => [row(1), row(2)],
    set: () => new Set([row(1)]),
    *broken() {
      yield row(1);
      throw new Error('Broke.');
    },
    grid: () => [Promise.resolve([row(1), Promise.reject('text')]), new Set([row(2)])],
    other: () => ({ name: 'hidden' }),
    thing: () => row(1),
    checked: () => ({ id: 1 }),
    secret: () => 'open',
    fail(_, { how }) {
      throw failures[how];
    },
    echo: (_, args) =>
      JSON.stringify(
        Object.keys(args)
          .sort()
          .map((name) => [name, args[name]]),
      ),
  },
};

async function open() {
  const keyscope = await openKeyscope({ defaultRateLimits: [] });
  const schema = keyscope.protect(schemaOf(typeDefs, resolvers), { management: false });
  const { key } = await keyscope.keys.create({ name: 'test' });
  const contextOf = () => keyscope.context(requestFrom({ key }));
  const jit = new JitExecutor(schema, planFor(keyscope, schema));
  async function repeat(source, times, variables, document = parse(source)) {
    let result;
    for (let turn = 0; turn < times; turn++) {
      const context = await contextOf();
      result = await (jit.run({
        document,
        source,
        operation: getOperationAST(document),
        variables,
        context,
      }) ?? execute({ schema, document, variableValues: variables, contextValue: context }));
    }
    return result;
  }
  return { keyscope, schema, contextOf, repeat };
}

function plain({ data, errors }) {
  const { isCompiled, ...rest } = data ?? {};
  return JSON.parse(
    JSON.stringify({ data: data && rest, errors: errors?.map((it) => JSON.stringify(it)).sort() }),
  );
}

it.each([
  [true, 'row { __typename id later method a: method(n: 4) tags big secret }'],
  [true, 'rows { id later } set { id } grid { id }'],
  [true, 'strict { id } row { needed } broken { id }'],
  [true, 'twice { big needed a: needed b: big } row { big needed secret }'],
  [true, 'a: fail(how: "error") b: fail(how: "text") c: fail(how: "object") d: fail(how: "nothing")'],
  [true, 'echo(id: 1, ids: 2, x: 3, tone: LOUD, filter: { text: "\\"}`${x}" })'],
  [true, 'echo(id: $id, ids: $ids, n: $n, filter: $f, at: $at)', { id: 7, ids: 8, f: { size: null }, at: 1 }],
  [false, 'echo(n: $n)', { n: '1' }],
  [false, 'echo(n: $n)', { n: 1.5 }],
  [false, 'echo(filter: { size: $n })', {}],
  [false, 'echo(choice: $c)', { c: { a: 1, b: 2 } }],
  [false, 'echo(at: 1)'],
  [false, 'echo(n: $five)'],
  [false, 'isNewest(sort: NEWEST)'],
  [false, 'thing { id }'],
  [false, 'checked { id }'],
  [false, 'row { ...F @skip(if: true) ...F }'],
  [false, '__type(name: "Tone") { name }'],
  [false, '__proto__: row { id }'],
  // Each of these would give one field the other's resolver, or its `info`.
  [false, 'other { name } row { sname }'],
  [false, 'row { a: name } a_row: secret'],
])('answers as graphql-js does, compiled (%s): %s', async (expectsCompiled, selection, variables) => {
  const { schema, contextOf, repeat } = await open();
  const types = { id: 'ID', ids: '[ID!]', n: 'Int', five: 'Int! = 5', f: 'Filter', at: 'Stamp', c: 'Choice' };
  const used = Object.entries(types).filter(([name]) => new RegExp(`: \\$${name}\\b`).test(selection));
  const head = used.length > 0 ? `query (${used.map(([name, type]) => `$${name}: ${type}`)})` : '';
  const source = `${head} { isCompiled ${selection} } ${selection.includes('...F') ? 'fragment F on Row { id }' : ''}`;
  const document = parse(source);
  expect(validate(schema, document)).toEqual([]);
  const expected = await execute({
    schema,
    document,
    variableValues: variables,
    contextValue: await contextOf(),
  });
  const before = stamps;
  const answer = await repeat(source, 12, variables);
  expect(plain(answer)).toEqual(plain(expected));
  expect(answer.data?.isCompiled ?? false).toBe(expectsCompiled);
  if (selection.includes('at: 1')) expect(stamps - before).toBeGreaterThanOrEqual(12);
});

it("sends a compiled query's errors as Apollo sends its own", async () => {
  const { keyscope, schema, contextOf } = await open();
  const fails = Object.keys(failures).map((how) => `${how}: fail(how: "${how}")`);
  const answers = [];
  for (const more of [[], [jitPlugin(schema, planFor(keyscope, schema))]]) {
    const plugins = [keyscope.plugin(), ...more];
    const apollo = new ApolloServer({ schema, plugins, includeStacktraceInErrorResponses: false });
    onTestFinished(() => apollo.stop());
    let answer;
    for (let turn = 0; turn < 12; turn++) {
      const query = `{ isCompiled secret ${fails.join(' ')} }`;
      answer = await apollo.executeOperation({ query }, { contextValue: await contextOf() });
    }
    const { http, body } = answer;
    expect(body.singleResult.data.isCompiled).toBe(more.length > 0);
    answers.push({ status: http.status, why: http.headers.get('x-why'), ...plain(body.singleResult) });
  }
  expect(answers[1]).toEqual(answers[0]);
  expect(answers[1]).toMatchObject({ status: 410, why: 'gone' });
});

it('takes a thenable that answers at once', async () => {
  const { repeat } = await open();
  expect((await repeat('{ isCompiled row { eager } }', 12)).data).toEqual({
    isCompiled: true,
    row: { eager: 'now' },
  });
});

it('compiles only small queries that are repeated, and rests in between', async () => {
  const isCompiledAfter = async (times, source, { repeat }) => (await repeat(source, times)).data.isCompiled;
  expect(await isCompiledAfter(10, '{ isCompiled }', await open())).toBe(false);
  expect(await isCompiledAfter(12, 'mutation { isCompiled }', await open())).toBe(false);
  expect(await isCompiledAfter(12, `{ isCompiled } # ${'x'.repeat(9000)}`, await open())).toBe(false);
  const aliases = (count, field) => Array.from({ length: count }, (_, i) => `a${i}: ${field}`).join(' ');
  const wide = (count) =>
    `{ isCompiled ${aliases(count, 'row { ...F }')} } fragment F on Row { ${aliases(30, 'id')} }`;
  expect(await isCompiledAfter(12, wide(40), await open())).toBe(false);
  const api = await open();
  expect(await isCompiledAfter(11, wide(20), api)).toBe(true);
  expect(await isCompiledAfter(12, '{ isCompiled }', api)).toBe(false);
});

it('serves the shop with jit as it does without', async () => {
  const schema = fileURLToPath(new URL('../../examples/shop/schema.ts', import.meta.url));
  const answers = [];
  for (const jit of [false, true]) {
    const server = await startServer({ schema, config: { jit, cost: {}, introspection: 'scoped' } });
    onTestFinished(() => server.stop());
    const create = 'mutation { createApiKey(input: { name: "a", scopes: ["orders:read"] }) { key } }';
    const { key } = (await server.request(create, { key: server.rootKey })).body.data.createApiKey;
    const own = [];
    for (const [query, variables] of [
      ['query ($id: ID!) { order(id: $id) { id status product { name } } }', { id: 1 }],
      ['query ($id: ID!) { order(id: $id) { id status product { name } } }', { id: {} }],
      ['{ __schema { types { name } } }'],
      ['query A { __typename } query B { __typename }'],
    ]) {
      for (let turn = 0; turn < 13; turn++) {
        const { status, body } = await server.request(query, { key, variables });
        own.push({ status, body });
      }
    }
    answers.push(own);
  }
  expect(answers[1]).toEqual(answers[0]);
  expect(answers[1][12]).toMatchObject({ status: 200, body: { extensions: { cost: { estimated: 2 } } } });
});

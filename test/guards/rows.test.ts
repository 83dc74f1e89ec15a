import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { mapSchema, MapperKind } from '@graphql-tools/utils';
import { graphql, graphqlSync } from 'graphql';
import { expect, it, onTestFinished } from 'vitest';
import { openCounted } from '../support/counted.js';
import { temporaryFolder } from '../support/servers.js';

const host = `
  import { ApolloServer } from '@apollo/server';
  import { makeExecutableSchema } from '@graphql-tools/schema';
  import { createKeyscope, directiveTypeDefs } from 'keyscope';

  const keyscope = await createKeyscope({ dataDir: process.argv[1], logger: { info() {}, warn() {}, error() {} } });
  const typeDefs = 'type Order { title: String!, margin: Int! @auth(scopes: ["finance"]) } type Query { orders: [Order!] @public }';
  const resolvers = { Query: { orders: () => [{ title: Promise.resolve('one') }, { title: null }] } };
  const schema = keyscope.protect(makeExecutableSchema({ typeDefs: [directiveTypeDefs, typeDefs], resolvers }));
  const server = new ApolloServer({ schema, plugins: [keyscope.plugin()] });
  const contextValue = await keyscope.context({ headers: {} });
  const { body } = await server.executeOperation({ query: '{ orders { title margin } }' }, { contextValue });
  setTimeout(() => keyscope.close().then(() => console.log(JSON.stringify(body.singleResult.data))), 50);`;

it('answers an anonymous request whose rows are denied and null, in a host that handles no rejection', async () => {
  const args = ['--input-type=module', '--eval', host, temporaryFolder()];
  expect((await promisify(execFile)(process.execPath, args)).stdout).toBe('{"orders":null}\n');
});

const typeDefs = `
  type Row { id: ID, needed: Int!, secret: Int! @auth(scopes: ["secrets"]) }
  type Box { rows: [Row!], grid: [[Row!]!], numbers: [Int!], lineItems: [Row!] }
  type Query { box: Box @public, rows: [Row!] @public }`;
const failLater = () => sleep(2).then(() => Promise.reject(new Error('late')));

it.each([
  ['a row whose field fails later', 'rows { needed }', () => [{ needed: failLater }, {}]],
  ['a promised row that is denied', 'rows { secret }', () => [sleep(2, {}), {}]],
  ['a promised row that fails', 'rows { id }', () => [failLater(), null]],
  ['a row after the one that fails', 'rows { id }', () => [null, failLater()]],
  ['an inner list', 'grid { needed }', () => [[{ needed: failLater }], [{}], [failLater()]]],
  ['a list of numbers', 'numbers', () => [failLater(), 'no number']],
  [
    'an iterator that throws',
    'rows { id }',
    function* () {
      yield failLater();
      throw new Error('early');
    },
  ],
])('leaves no rejection unhandled where %s is dropped', async (_, selection, list) => {
  const unhandled = [];
  const note = (error) => unhandled.push(error.message);
  process.on('unhandledRejection', note);
  onTestFinished(() => process.off('unhandledRejection', note));
  const [name] = selection.split(' ');
  const { send, execute } = await openCounted({
    typeDefs,
    resolvers: { Query: { box: () => ({ [name]: list }) } },
  });

  for (const run of [send, execute])
    expect((await run(`{ box { ${selection} } }`)).data).toEqual({ box: { [name]: null } });
  await sleep(30);

  expect(unhandled).toEqual([]);
});

it('denies a non-null field of a row without a promise', async () => {
  const { schema, contextOf, keyWith } = await openCounted({
    typeDefs,
    resolvers: { Query: { rows: () => [{}, {}] } },
  });
  const { data, errors } = graphqlSync({
    schema,
    source: '{ rows { secret } }',
    contextValue: await contextOf(await keyWith()),
  });
  expect([data.rows, errors[0].extensions.code]).toEqual([null, 'FORBIDDEN']);
});

it('shows the rows themselves to code that wraps a resolver or awaits them', async () => {
  const rows = [1, 2, 3].map((id) => ({ id }));
  const { schema, contextOf } = await openCounted({ typeDefs, resolvers: { Query: { rows: () => rows } } });
  const idsWith = async (change) => {
    const wrapped = mapSchema(schema, {
      [MapperKind.QUERY_ROOT_FIELD]: (field) => ({
        ...field,
        resolve: async (...call) => change(await field.resolve(...call)),
      }),
    });
    const { data } = await graphql({
      schema: wrapped,
      source: '{ rows { id } }',
      contextValue: await contextOf(),
    });
    return data.rows.map(({ id }) => id).join();
  };
  expect(await idsWith((list) => list.filter(({ id }) => id !== 2))).toBe('1,3');
  expect(await idsWith((list) => [...list].filter(({ id }) => id !== 2))).toBe('1,3');
  expect(await idsWith(async (list) => (await Promise.all(list)).filter(({ id }) => id > 1))).toBe('2,3');
});

it("leaves a list with no resolver to Apollo's fieldResolver", async () => {
  const fieldResolver = (source, _, __, { fieldName }) =>
    source[fieldName.replace(/[A-Z]/g, '_$&').toLowerCase()];
  const box = () => ({ line_items: [{ id: 1 }] });
  const { send } = await openCounted({ typeDefs, resolvers: { Query: { box } }, apollo: { fieldResolver } });
  expect((await send('{ box { lineItems { id } } }')).data).toEqual({ box: { lineItems: [{ id: '1' }] } });
});

import { buildClientSchema, getIntrospectionQuery } from 'graphql';
import { expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const open = (introspection) =>
  openCounted({
    typeDefs: `
      enum Colour { CRIMSON }
      input Filter { colour: Colour, salary: Int }
      type Query { payroll(filter: Filter): Int, query: Query @public }`,
    resolvers: { Query: { query: () => ({}) } },
    protect: { introspection, management: true },
    apollo: { includeStacktraceInErrorResponses: true },
  });

it.each([
  [undefined, 401, 200],
  ['public', 200, 200],
  ['off', 403, 403],
])('with introspection: %s answers %i with no key and %i with one', async (mode, anonymous, keyed) => {
  const { send, keyWith } = await open(mode);
  const key = await keyWith();
  for (const query of [
    getIntrospectionQuery(),
    '{ t: __type(name: "Filter") { name } }',
    '{ query { ...Inside } } fragment Inside on Query { __schema { types { name } } }',
  ]) {
    expect([(await send(query)).status, (await send(query, { key })).status]).toEqual([anonymous, keyed]);
  }
  expect((await send('{ query { __typename } }')).status).toBe(200);
});

it('describes a schema that a client can build', async () => {
  const { send, keyWith } = await open();
  const { data } = await send(getIntrospectionQuery(), { key: await keyWith() });
  expect(buildClientSchema(data).getQueryType().getFields()).toHaveProperty('payroll');
});

it.each([
  ['payroll', '{ payrol }'],
  ['filter', '{ payroll(filtre: {}) }'],
  ['CRIMSON', '{ payroll(filter: { colour: CRIMSEN }) }'],
  ['salary', 'query ($f: Filter) { payroll(filter: $f) }', { f: { salery: 1 } }],
  ['CRIMSON', 'query ($f: Filter) { payroll(filter: $f) }', { f: { colour: 'CRIMSEN' } }],
])('suggests %s only to a caller who may introspect: %s', async (name, query, variables) => {
  const [off, on] = [await open('off'), await open()];
  const suggests = async ({ send }, key) => {
    const { status, body } = await send(query, { key, variables });
    expect(status).toBe(400);
    return JSON.stringify(body).includes(`\\"${name}\\"`);
  };
  expect(await suggests(off, await off.keyWith('*'))).toBe(false);
  expect(await suggests(on, undefined)).toBe(false);
  expect(await suggests(on, await on.keyWith())).toBe(true);
});

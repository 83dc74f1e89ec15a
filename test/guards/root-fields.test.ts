import { expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const resolvers = { Query: { plain: () => 1, status: () => 1, report: () => ({ total: 1 }) } };
const open = (rule = '', protect = {}) =>
  openCounted({
    typeDefs: `
      type Report @auth(scopes: ["reports"]) { total: Int }
      type Query ${rule} { plain: Int, status: Int @public, report: Report @public }`,
    resolvers,
    protect,
  });

it('needs a key for a root field with no rule, and answers 401 where no root field can run', async () => {
  const { send, execute, answer, calls, keyWith } = await open();
  for (const query of ['{ plain }', '{ __typename }', '{ report { total } plain status @skip(if: true) }']) {
    const { status, code, headers } = await send(query);
    expect([status, code]).toEqual([401, 'MISSING_API_KEY']);
    expect(headers['www-authenticate']).toContain('keyscope');
  }
  expect((await execute('{ plain }')).code).toBe('MISSING_API_KEY');
  expect(calls).toEqual([]);
  expect((await answer('{ plain }', { key: await keyWith() })).data).toEqual({ plain: 1 });
});

it('answers a public field beside denied ones, and never lifts the rules of what it returns', async () => {
  const { answer } = await open();
  expect(await answer('{ status plain report { total } }')).toEqual({
    data: { status: 1, plain: null, report: null },
    denied: ['plain', 'report'],
    calls: ['Query.status'],
  });
});

it('gives an empty answer where every field is skipped', async () => {
  const { answer } = await open();
  expect((await answer('{ status @include(if: false) }')).data).toEqual({});
});

it('refuses a bad key even on a public field', async () => {
  const { send, calls } = await open();
  expect([(await send('{ status }', { key: 'not a key' })).code, calls]).toEqual(['INVALID_API_KEY', []]);
});

it.each([
  ['@public on the root type', '@public', {}],
  ["unannotated: 'public'", '', { unannotated: 'public' }],
])('opens the fields that have no rule with %s', async (_, rule, protect) => {
  const { answer } = await open(rule, protect);
  expect((await answer('{ plain report { total } }')).data).toEqual({ plain: 1, report: null });
  expect((await answer('{ __typename }')).data).toEqual({ __typename: 'Query' });
});

it("applies the root type's rule to its fields, except public ones and the management API", async () => {
  const { answer, keyWith } = await open('@auth(scopes: ["api"])', {
    management: true,
    unannotated: 'public',
  });
  const query = '{ plain status currentApiKey { name } }';
  expect((await answer(query, { key: await keyWith() })).denied).toEqual(['plain']);
  expect((await answer(query, { key: await keyWith('api') })).denied).toEqual([]);
});

it('does not open the management API with a public root type', async () => {
  const { answer } = await open('@public', { management: true });
  expect((await answer('{ plain apiKey(id: "x") { id } }')).denied).toEqual(['apiKey']);
});

it('leaves the management API out, or serves it alone', async () => {
  const { keyscope, schema } = await open();
  expect(Object.keys(schema.getQueryType().getFields())).toEqual(['plain', 'status', 'report']);
  expect(schema.getMutationType()).toBeUndefined();
  const { send, keyWith } = await openCounted({
    typeDefs: 'type Query { plain: Int }',
    protect: { management: true },
  });
  expect((await send('{ currentApiKey { name } }', { key: await keyWith() })).data.currentApiKey.name).toBe(
    'test',
  );
  expect(keyscope.managementSchema().getQueryType().getFields()).not.toHaveProperty('plain');
});

it("keeps a guarded root type's __typename closed where fields with no rule are public", async () => {
  const { send } = await open('@auth', { unannotated: 'public' });
  expect((await send('{ __typename }')).status).toBe(401);
});

it("applies a root type's rule by arg to each field that is not public", async () => {
  const { answer, keyFor } = await openCounted({
    typeDefs: 'type Query @owner(arg: "of") { inbox(of: ID): Int, status: Int @public }',
  });
  const query = '{ a: inbox(of: "ann") b: inbox(of: "bob") status }';
  expect((await answer(query, { key: await keyFor({ ownerId: 'ann' }) })).denied).toEqual(['b']);
});

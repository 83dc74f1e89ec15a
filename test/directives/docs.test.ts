import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { schema as gitHub } from '@octokit/graphql-schema';
import { transformSync } from 'esbuild';
import { buildSchema } from 'graphql';
import { expect, it } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { openCounted } from '../support/counted.js';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const page = readFileSync(inProject('docs/directives.md'), 'utf8');
const examples = [...page.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);
const [
  typeDefs,
  query,
  answered,
  writeById,
  typeGraphql,
  pothos,
  decodeId,
  gitHubRules,
  federation,
  ...untested
] = examples;
const ann = { ownerId: 'ann', scopes: ['orders:read'], resources: [{ type: 'store', ids: ['1'] }] };

async function openModule(source) {
  const folder = temporaryFolder();
  symlinkSync(inProject('node_modules'), join(folder, 'node_modules'));
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  writeFileSync(join(folder, 'example.js'), transformSync(source, { loader: 'ts', tsconfigRaw }).code);
  const { schema } = await import(join(folder, 'example.js'));
  return openCounted({ schema, protect: { management: true } });
}

it('runs every example of the page', () => {
  expect([typeof federation, untested]).toEqual(['string', []]);
});

it('answers and charges the first example as the page says', async () => {
  const orders = () => ['ann', 'bob'].map((ownerId, id) => ({ id, ownerId, margin: 1 }));
  const { keyscope, send, issue, warnings } = await openCounted({
    typeDefs,
    resolvers: { Query: { orders } },
  });
  const { key, apiKey } = await issue({ ...ann, credits: { remaining: 100 } });
  const { data, errors } = await send(query, { key });
  expect(data).toEqual(JSON.parse(answered));
  expect(errors.map(({ path, extensions }) => `${extensions.code} ${path}`).sort()).toEqual([
    'FORBIDDEN here,0,margin',
    'FORBIDDEN there',
  ]);
  expect([(await keyscope.keys.get(apiKey.id)).credits.remaining, warnings]).toEqual([95, []]);
});

it("stops the example's write to another owner's order, under strict", async () => {
  const order = (_, { id }) => ({ id, ownerId: id });
  const { answer, keyFor } = await openCounted({
    typeDefs: typeDefs + writeById,
    resolvers: { Query: { order }, Mutation: { cancel: order } },
    strict: true,
  });
  const key = await keyFor({ ownerId: 'ann', scopes: ['orders:write'] });
  expect(
    await answer('mutation { a: cancel(id: "ann") { id } b: cancel(id: "bob") { id } }', { key }),
  ).toEqual({
    data: { a: { id: 'ann' }, b: null },
    denied: ['b'],
    calls: ['Query.order', 'Mutation.cancel', 'Query.order'],
  });
});

it('guards the type-graphql example', async () => {
  const { answer, keyFor } = await openModule(typeGraphql);
  const both = '{ status a: orders(store: 1) { ownerId } b: orders(store: 2) { ownerId } }';
  const read = async (key) => (await answer(both, { key })).data;
  expect(await read(await keyFor(ann))).toEqual({ status: 'ok', a: [{ ownerId: 'ann' }], b: null });
  expect(await read(await keyFor({ ...ann, scopes: [] }))).toEqual({ status: 'ok', a: null, b: null });
  expect((await answer('{ status }')).data).toEqual({ status: 'ok' });
});

const importExample = (source) => import(`data:text/javascript,${encodeURIComponent(source)}`);

it("decodes a global id of the rule's type alone", async () => {
  const { answer, keyFor } = await openCounted({
    typeDefs: 'type Query { order(id: ID!): ID @resource(type: "order", arg: "id") }',
    resolvers: { Query: { order: () => 'found' } },
    ...(await importExample(decodeId)),
  });
  const key = await keyFor({ resources: [{ type: 'order', ids: ['1'] }] });
  const ids = [btoa('Order:1'), btoa('Order:2'), btoa('User:1'), '1', '*'];

  const { data } = await answer(`{ ${ids.map((id, index) => `a${index}: order(id: "${id}")`).join(' ')} }`, {
    key,
  });

  expect(Object.values(data)).toEqual(['found', null, null, null, null]);
});

it("guards GitHub's schema in under twenty lines, with warnings that fit a screen", async () => {
  const { rules } = await importExample(gitHubRules);
  const schema = buildSchema(gitHub.idl, { assumeValid: true });
  const gists = ['octo', 'other'].map((login) => ({
    cursor: login,
    node: { owner: { __typename: 'User', login } },
  }));
  const rootValue = {
    meta: { isPasswordAuthenticationVerifiable: true },
    viewer: { login: 'octo', email: 'a', gists: { edges: gists } },
  };
  const { send, keyFor, warnings } = await openCounted({
    schema,
    rules,
    apollo: { rootValue },
    protect: { management: true },
  });
  const key = await keyFor({ ownerId: 'octo', scopes: ['read', 'write'] });
  const scopesFor = async (query) => (await send(query, { key })).errors[0].extensions.requiredScopes;

  expect(gitHubRules.split('\n').length).toBeLessThan(20);
  expect(warnings.length).toBeLessThanOrEqual(20);
  expect(warnings.join('\n').length).toBeLessThan(2400);
  expect(warnings.join()).not.toContain('a root field with no rule');
  expect((await send('{ meta { isPasswordAuthenticationVerifiable } }')).errors).toBeUndefined();
  expect((await send('{ viewer { login } }')).status).toBe(401);
  expect((await send('{ viewer { gists { edges { cursor } } } }', { key })).body).toEqual({
    data: { viewer: { gists: { edges: [{ cursor: 'octo' }] } } },
  });
  expect(await scopesFor('{ viewer { email } }')).toEqual(['user:email']);
  expect(await scopesFor('{ enterprise(slug: "a") { id } }')).toEqual(['enterprise']);
  expect(await scopesFor('mutation { deleteIssue(input: { issueId: 1 }) { clientMutationId } }')).toEqual([
    'admin',
  ]);
});

it('guards the Pothos example', async () => {
  const { answer, keyWith } = await openModule(pothos);
  expect((await answer('{ status revenue }')).data).toEqual({ status: 'ok', revenue: null });
  expect((await answer('{ revenue }', { key: await keyWith('finance:read') })).data).toEqual({ revenue: 9 });
});

it('guards the federation example', async () => {
  const { answer, keyFor } = await openModule(federation);
  const stores = '[{ __typename: "Store", id: 1 }, { __typename: "Store", id: 2 }]';
  const entities = `{ _entities(representations: ${stores}) { ... on Store { revenue } } }`;
  const read = async (...scopes) =>
    (await answer(entities, { key: await keyFor({ ...ann, scopes }) })).data._entities;
  expect(await read('support', 'audit')).toEqual([{ revenue: 9 }, null]);
  expect(await read('support')).toEqual([{ revenue: null }, null]);
});

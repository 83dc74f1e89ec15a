import { ApolloServer } from '@apollo/server';
import { execute, graphql } from 'graphql';
import { expect, it, onTestFinished } from 'vitest';
import { openKeyscope, schemaOf } from '../support/library.js';
import { openCounted } from '../support/counted.js';

const typeDefs = 'type Query { status: Int @public, secret: Int @auth(scopes: ["secrets"]) }';
const open = (options) =>
  openCounted({
    typeDefs,
    resolvers: { Query: { status: () => 1, secret: (_, __, { own }) => own } },
    ...options,
  });

it.each([
  ['no context', () => undefined],
  ['an empty one', () => ({})],
  ['one with only auth', ({ auth }) => ({ auth })],
  ['one that went through JSON', (context) => JSON.parse(JSON.stringify(context))],
  ['one that was not awaited', (context) => ({ ...Promise.resolve(context) })],
])('denies %s, even where denials are only logged', async (_, change) => {
  const { schema, contextOf, keyWith, calls } = await open({ onDenied: 'log' });
  const contextValue = change(await contextOf(await keyWith('*')));
  const { data, errors } = await graphql({ schema, source: '{ status secret }', contextValue });
  expect([data, calls]).toEqual([{ status: null, secret: null }, []]);
  expect(errors[0].message).toContain('keyscope.context(request)');
});

it("denies another Keyscope's context, with the plugin too", async () => {
  const [ours, theirs] = [await open(), await open()];
  const contextValue = await theirs.contextOf(await theirs.keyWith('*'));
  const { errors } = await graphql({ schema: ours.schema, source: '{ secret }', contextValue });
  const server = new ApolloServer({ schema: ours.schema, plugins: [ours.keyscope.plugin()] });
  onTestFinished(() => server.stop());
  const { http } = await server.executeOperation(
    { query: '{ __schema { types { name } } }' },
    { contextValue },
  );
  expect([errors[0].extensions.code, http.status, ours.calls]).toEqual(['FORBIDDEN', 403, []]);
});

it("works beside the host's own context, and pays no heed to a changed auth", async () => {
  const { schema, contextOf, keyWith } = await open();
  const [strong, weak] = [await contextOf(await keyWith('*')), await contextOf(await keyWith())];
  const read = async (contextValue) =>
    (await graphql({ schema, source: '{ secret }', contextValue })).data.secret;
  expect(await read({ own: 7, ...strong })).toBe(7);
  expect(await read({ own: 7, ...weak, auth: strong.auth })).toBeNull();
});

it('judges afresh an operation that a resolver runs with the context of an admitted one', async () => {
  const { send, calls, keyWith } = await openCounted({
    typeDefs: 'type Query { relay: String } type Mutation { ping: Int, wipe: Int @auth(scopes: ["admin"]) }',
    resolvers: {
      Query: {
        relay: async (_, __, contextValue, { schema }) =>
          (await graphql({ schema, source: 'mutation { ping wipe }', contextValue })).errors[0].extensions
            .code,
      },
      Mutation: { ping: () => 1, wipe: () => 1 },
    },
  });
  expect((await send('{ relay }', { key: await keyWith() })).data.relay).toBe('FORBIDDEN');
  expect(calls).toEqual(['Query.relay']);
});

it("holds an admitted operation to another schema's own modes where a resolver hands it on", async () => {
  const relay = (_, __, contextValue, { operation }) =>
    execute({ schema: inner, document: { kind: 'Document', definitions: [operation] }, contextValue }).data
      .secret;
  const { keyscope, send, keyWith } = await open({
    resolvers: { Query: { secret: relay } },
    onDenied: 'log',
  });
  const inner = keyscope.protect(schemaOf(typeDefs, { Query: { secret: () => 7 } }), { onDenied: 'null' });
  const read = async (key) => (await send('{ secret }', { key })).data.secret;
  expect([await read(await keyWith()), await read(await keyWith('secrets'))]).toEqual([null, 7]);
});

it('does not start a server or a socket on a schema that this Keyscope has not protected', async () => {
  const keyscope = await openKeyscope();
  for (const schema of [schemaOf(typeDefs), (await open()).schema]) {
    const server = new ApolloServer({ schema, plugins: [keyscope.plugin()] });
    await expect(server.start()).rejects.toThrow('This schema is not protected');
    expect(() => keyscope.webSocket(schema)).toThrow('This schema is not protected');
  }
});

it("leaves the host's schema as it was", async () => {
  const schema = schemaOf(typeDefs, { Query: { secret: () => 7 } });
  (await openKeyscope()).protect(schema);
  expect(await graphql({ schema, source: '{ secret }' })).toEqual({ data: { secret: 7 } });
});

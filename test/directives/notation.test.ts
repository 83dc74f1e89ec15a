import 'reflect-metadata';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { buildSchema, DirectiveLocation, GraphQLDirective, GraphQLList, GraphQLString } from 'graphql';
import { directiveTypeDefs } from 'keyscope';
import { Auth } from 'keyscope/type-graphql';
import { buildSchemaSync, Directive, Query, Resolver } from 'type-graphql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { writeFiles } from '../cli/operator.js';
import { openApi, openKeyscope } from '../support/library.js';
import { runProgram, startServer } from '../support/program.js';

const apollo = { rootValue: { a: 1, b: 1, deleteA: 1, order: { total: 1 } } };
const scopes = (...names) => ({ auth: { scopes: names } });
const needed = async ({ send, keyWith }, query, ...held) =>
  (await send(query, { key: await keyWith(...held) })).errors?.[0].extensions.requiredScopes;

describe('rules', () => {
  const typeDefs = `
    input Filter { secret: Int }
    type Order { total: Int }
    type Query { a(deep: Boolean, filter: Filter): Int @auth(scopes: ["written"]), order: Order }
    type Mutation { deleteA: Int, b: Int }`;

  it('stand on types, fields, arguments and input fields, and add up with directives and each other', async () => {
    const rules = {
      'Query.*': scopes('read'),
      'Query.a(deep:)': scopes('deep'),
      'Filter.secret': scopes('secret'),
    };
    const protect = {
      rules: {
        'Mutation.delete*': [{ name: 'auth', args: { scopes: ['admin'] } }],
        'Ord*': scopes('orders'),
      },
    };
    const api = await openApi({ typeDefs, apollo, rules, protect });
    const held = ['written', 'read'];

    expect([
      await needed(api, '{ a }', 'read'),
      await needed(api, '{ a }', 'written'),
      await needed(api, '{ a }', ...held),
      await needed(api, '{ a(deep: true) }', ...held),
      await needed(api, '{ a(filter: { secret: 1 }) }', ...held),
      await needed(api, '{ order { total } }', ...held),
      await needed(api, 'mutation { deleteA }'),
      await needed(api, 'mutation { b }'),
    ]).toEqual([['written'], ['read'], undefined, ['deep'], ['secret'], ['orders'], ['admin'], undefined]);
  });

  it('never reach the management API', async () => {
    const rules = { '*': scopes('never'), '*.*': scopes('never'), '*.*(*:)': scopes('never') };
    const { send, keyWith } = await openApi({ typeDefs, rules });

    const { errors } = await send('mutation { createApiKey(input: { name: "a" }) { apiKey { id } } }', {
      key: await keyWith('keys:write'),
    });

    expect(errors).toBeUndefined();
  });

  it.each([
    [{ 'Query.typo': scopes('a') }, 'rules["Query.typo"]: it matches nothing'],
    [{ 'Query.apiKeys': { public: {} } }, 'rules["Query.apiKeys"]: it matches nothing'],
    [{ 'Query/a': scopes('a') }, 'must look like Order'],
    [{ Order: {} }, 'rules["Order"]: it has no rule'],
    [{ Order: { scopes: ['a'] } }, 'there is no rule "scopes"'],
    [{ Order: { auth: { scope: ['a'] } } }, 'rules["Order"]: @auth: scope: unknown name'],
    [{ Order: [{ name: 'auth', arguments: { scopes: ['a'] } }] }, '@auth: arguments: unknown name'],
    [{ Order: { auth: undefined } }, 'rules["Order"]: @auth'],
    [{ Order: undefined }, 'rules.Order: must be an object'],
    [{ Filter: scopes('a') }, 'would have no effect here'],
    [{ 'Query.*': scopes('a'), 'Query.order': { public: {} } }, "put the wildcard's rule on the root type"],
  ])('%j fail the build', async (rules, message) => {
    await expect(openApi({ typeDefs, protect: { rules } })).rejects.toThrow(message);
  });
});

describe('directivePrefix', () => {
  const ownDirectives = `
    directive @auth(requires: String) on FIELD_DEFINITION
    directive @rateLimit(max: Int) on FIELD_DEFINITION`;
  const typeDefs = `${ownDirectives}
    type Query { a: Int @auth(requires: "ADMIN") @rateLimit(max: 1) @keyPublic, b: Int @keyAuth(scopes: ["b"]) }`;

  it("is named where the host's directives clash, and cures that", async () => {
    const plain = await openKeyscope();
    expect(() =>
      plain.protect(
        buildSchema(`${ownDirectives} type Query { a: Int @auth(requires: "A"), b: Int @rateLimit(max: 1) }`),
      ),
    ).toThrow(/Query\.a: .*set the option directivePrefix\n.*Query\.b: .*set the option directivePrefix/);

    const prefixed = (await openKeyscope({ directivePrefix: 'key' })).directiveTypeDefs;
    const api = await openApi({
      schema: makeExecutableSchema({ typeDefs: [prefixed, typeDefs] }),
      directivePrefix: 'key',
      apollo,
    });

    expect((await api.send('{ a }')).body).toEqual({ data: { a: 1 } });
    expect([await needed(api, '{ b }'), await needed(api, '{ apiKeys { nodes { id } } }')]).toEqual([
      ['b'],
      ['keys:read'],
    ]);
  });

  it.each([
    [
      `${directiveTypeDefs} type Query { a: Int @auth(scopes: ["a"]) }`,
      '@auth guards nothing; write @keyAuth',
    ],
    ['type Query { a: Int @owner(arg: "id") }', '@owner guards nothing; write @keyOwner'],
    ['type Query { a: Int @keyAuht }', 'did you mean @keyAuth?'],
  ])('does not let a rule go unread (%#)', async (sdl, message) => {
    const keyscope = await openKeyscope({ directivePrefix: 'key' });

    expect(() => keyscope.protect(buildSchema(sdl, { assumeValidSDL: true }))).toThrow(message);
  });

  it("is in strict's advice", async () => {
    const keyscope = await openKeyscope({ directivePrefix: 'key', strict: true });
    const schema = buildSchema(`${keyscope.directiveTypeDefs}
      type Order @keyOwner(field: "ownerId") { id: ID!, ownerId: ID! }
      type Query { order(id: ID!): Order }
      type Mutation { cancel(id: ID!): Order @keyAuth }`);

    expect(() => keyscope.protect(schema)).toThrow(/add @keyAuth or @keyPublic\n.*@keyOwner\(arg: "id"/);
  });

  it("leaves the decorators in force, beside a host's own @auth of the same shape", async () => {
    class Host {
      a() {
        return 1;
      }
      b() {
        return 1;
      }
    }
    for (const [name, rule] of Object.entries({
      a: Directive('@auth(scopes: ["hosts"])'),
      b: Auth({ scopes: ['b'] }),
    })) {
      for (const decorate of [rule, Query(() => Number, { nullable: true })])
        decorate(Host.prototype, name, {});
    }
    Resolver()(Host);
    const args = { scopes: { type: new GraphQLList(GraphQLString) } };
    const directives = [
      new GraphQLDirective({ name: 'auth', locations: [DirectiveLocation.FIELD_DEFINITION], args }),
    ];

    const api = await openApi({
      schema: buildSchemaSync({ resolvers: [Host], directives }),
      directivePrefix: 'key',
    });

    expect([await needed(api, '{ a }'), await needed(api, '{ b }')]).toEqual([undefined, ['b']]);
  });

  it('and rules are read by serve, schema check and scopes', async () => {
    const files = writeFiles({
      'schema.graphql': typeDefs,
      'config.json': JSON.stringify({ directivePrefix: 'key', rules: { 'Query.b': scopes('more') } }),
      'b.graphql': '{ b }',
    });
    const [schema, config] = [files['schema.graphql'], files['config.json']];
    const server = await startServer({ schema, config });
    onTestFinished(() => server.stop());

    expect([(await server.request('{ a }')).status, (await server.request('{ b }')).status]).toEqual([
      200, 401,
    ]);
    expect(await runProgram(['schema', 'check', schema, '--config', config])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Query\.b +guarded .*more/),
    });
    expect(
      (await runProgram(['scopes', '--schema', schema, '--config', config, files['b.graphql']])).stdout,
    ).toBe('b\nmore\n');
  });
});

it('a schema from a second copy of graphql is named as that', async () => {
  const other = await import('graphql/index.mjs');
  const keyscope = await openKeyscope();

  expect(() => keyscope.protect(other.buildSchema('type Query { a: Int }'))).toThrow(
    'another copy of graphql',
  );
});

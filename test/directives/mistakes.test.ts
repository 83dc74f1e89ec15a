import { buildSchema } from 'graphql';
import { directiveTypeDefs } from 'keyscope';
import { expect, it } from 'vitest';
import { openKeyscope } from '../support/library.js';

/** Unchecked, as the code-first builders leave directives. */
const build = (typeDefs) => buildSchema(directiveTypeDefs + typeDefs, { assumeValidSDL: true });

async function check(typeDefs, options) {
  const keyscope = await openKeyscope();
  try {
    keyscope.protect(build(typeDefs), options);
    return { problems: [], warnings: keyscope.logs.flatMap((line) => line.warnings ?? []) };
  } catch (error) {
    expect(error.code).toBe('INVALID_SCHEMA');
    return { problems: error.message.split('\n  - ').slice(1) };
  }
}

const root = 'type Query { a: A @auth }';
const mistakes = [
  ['type Query { a: Int @auth(scope: ["x"]) }', 'Query.a: @auth: scope: unknown name'],
  ['type Query { a: Int @auth(scopes: ["x*"]) }', 'Query.a: @auth: scopes.0: invalid scope'],
  [
    'type Query { a: Int @auth(scopes: null) }',
    'Query.a: @auth: input: scopes or anyScopes is named but has no value',
  ],
  ['type Query { a: Int @auth(anyScopes: []) }', 'Query.a: @auth: anyScopes: must not be empty'],
  ['type Query { a(n: Int @auth(scopes: [""])): Int }', 'Query.a(n:): @auth: scopes.0'],
  ['input I { n: Int @auth(scopes: [1]) } type Query { a(i: I): Int }', 'I.n: @auth: scopes.0'],
  ['type Query { a: Int @auht(scopes: ["x"]) }', 'Query.a: the schema defines no @auht; did you mean @auth?'],
  ['type Query { a: Int @public @auth }', 'Query.a: @public beside a rule'],
  ['type Query @public @auth { a: Int }', 'Query: @public beside a rule'],
  [
    'interface I { a: Int @auth } type Query implements I { a: Int @public }',
    'Query.a: @public beside a rule',
  ],
  [
    'type Query { a(id: ID): Int @resource(type: "t", arg: "ID") }',
    'Query.a: @resource(type: "t", arg: "ID"): the field has no such',
  ],
  [
    'input I { id: ID } type Query { a(i: I): Int @owner(arg: "i.ids") }',
    'Query.a: @owner(arg: "i.ids"): the field has no such',
  ],
  [
    'input I { id: ID } type Query { a(i: I): Int @owner(arg: "i") }',
    'Query.a: @owner(arg: "i"): the path ends at an input object',
  ],
  [
    `type A @owner(arg: "id") { b(id: ID): Int, c: Int } ${root}`,
    'A.c: @owner(arg: "id"): the field has no such',
  ],
  ['type Query { a(id: ID): Int @owner }', 'Query.a: @owner: arg, field: give exactly one'],
  [
    'type Query { a(id: ID): Int @owner(arg: "id", field: "id") }',
    'Query.a: @owner: arg, field: give exactly one',
  ],
  [
    'type Query { a(id: ID): Int @owner(arg: "id.") }',
    'Query.a: @owner: arg: must be a name or a dotted path',
  ],
  ['type Query { a: Int @owner(field: "id") }', 'Query.a: a root field that returns no object'],
  ['type Query @owner(field: "id") { a: Int }', 'Query: a root type has no object'],
  ['type Query { a: Int @credits(cost: -1) }', 'Query.a: @credits: cost'],
  ['type Query { a: Int @rateLimit(limit: 0, windowSeconds: 1) }', 'Query.a: @rateLimit: limit'],
  [
    'type Query { a: Int @rateLimit(limit: 1, windowSeconds: 1) @rateLimit(limit: 2, windowSeconds: 1) }',
    'Query.a: @rateLimit: windowSeconds: each window may appear only once',
  ],
  [`type A { b: Int @public } ${root}`, 'A.b: @public would have no effect here'],
  [`type B { b: Int } union A @auth = B ${root}`, 'A: @auth would have no effect here'],
  [`enum A { B @auth } ${root}`, 'A.B: @auth would have no effect here'],
  [`scalar A @auth ${root}`, 'A: @auth would have no effect here'],
  ['input I @auth { n: Int } type Query { a(i: I): Int }', 'I: @auth would have no effect here'],
  ['type Query { a(id: ID @owner(arg: "id")): Int }', 'Query.a(id:): @owner would have no effect here'],
  ['schema @auth { query: Query } type Query { a: Int }', 'schema: @auth would have no effect here'],
  ['directive @d(n: Int @auth) on FIELD type Query { a: Int }', '@d(n:): @auth would have no effect here'],
  ['type Query { apiKeys: Int }', 'Query.apiKeys: the management API has this name too'],
];

it.each(mistakes)('refuses %s', async (typeDefs, problem) => {
  expect((await check(typeDefs)).problems).toEqual([expect.stringContaining(problem)]);
});

it('lists every mistake at once, root fields with no rule among them', async () => {
  const { problems } = await check(
    `type A @auth(scopes: ["a b"]) { b: Int @resource(type: "t", arg: "id") }
     type Query { a: A, b: Int @auth @public, c: Int @public, d: Int @credits(cost: 1) }
     extend type A @auth(roles: ["x"])
     type Mutation @auth { e: Int }`,
    { unannotated: 'error' },
  );
  expect(problems.map((problem) => problem.split(':')[0]).sort()).toEqual([
    'A',
    'A',
    'A.b',
    'Query.a',
    'Query.b',
    'Query.d',
  ]);
});

it.each([
  [`type A { b: Int! @auth } ${root}`, 'A.b: it is non-null, so a denial nulls its parent too'],
  ['type Query { a: Int! @auth }', 'Query.a: it is non-null'],
  [`type B @auth { c: Int } type A { b: B! } ${root}`, 'A.b: it is non-null'],
  [
    `type A @owner(field: "ownrId") { ownerId: ID } ${root}`,
    'A: @owner(field: "ownrId"): A has no such field',
  ],
  [
    `type A { id: ID } ${root} type Mutation { drop: A @owner(field: "id") }`,
    'Mutation.drop: @owner(field: "id") hides the result after',
  ],
  [
    'directive @policy on FIELD_DEFINITION type Query { a: Int @auth @policy }',
    'Query.a: Keyscope does not enforce @policy',
  ],
])('warns of %s', async (typeDefs, warning) => {
  expect(await check(typeDefs)).toEqual({ problems: [], warnings: [expect.stringContaining(warning)] });
});

it("says nothing of a sound schema, or of the host's own directives", async () => {
  const typeDefs = `
    directive @key(name: Int) on OBJECT
    directive @requires(fields: String) on FIELD_DEFINITION
    directive @author on FIELD_DEFINITION
    type A @key(name: 1) @owner(field: "id") { id: ID! @author @requires(fields: "{"), b: Int @auth(scopes: "x") }
    type Query { a: [A!]! @public }
    type Mutation { b: Int! @auth }`;
  expect(await check(typeDefs)).toEqual({ problems: [], warnings: [] });
});

it('refuses to protect a schema twice', async () => {
  const keyscope = await openKeyscope();
  expect(() => keyscope.protect(keyscope.protect(build('type Query { a: Int }')))).toThrow(
    'already protected',
  );
});

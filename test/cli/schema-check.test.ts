import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { runProgram } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';
import { fileOf } from './operator.js';

const check = (sdl, ...flags) => runProgram(['schema', 'check', fileOf(sdl, 'schema.graphql'), ...flags]);

describe('schema check', () => {
  it('prints what guards each root field', async () => {
    const { code, stdout } = await check(`
      type Order @auth(scopes: ["orders:read"]) @owner(field: "ownerId") { ownerId: ID }
      input Change { price: Int @auth(scopes: ["prices:write"]) }
      type Query {
        status: String @public
        order(id: ID!): Order @auth @resource(type: "order", arg: "id") @credits(cost: 2)
      }
      type Mutation @auth(scopes: ["write"], anyScopes: ["eu", "us"]) {
        change(to: Change): Int @rateLimit(limit: 5, windowSeconds: 60)
      }`);
    expect(code).toBe(0);
    expect(stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
      ['FIELD', 'ACCESS', 'RULES'],
      ['Query.status', 'public', '-'],
      [
        'Query.order',
        'guarded',
        'any key; @resource(type: "order", arg: "id"); each Order: orders:read, @owner(field: "ownerId"); credits 2',
      ],
      ['Mutation.change', 'guarded', 'write and (eu or us); to set Change.price: prices:write; limit 5/1m'],
      [''],
    ]);
  });

  it('warns of a write by id, and fails on it where the configuration is strict', async () => {
    const sdl = `
      type Order @owner(field: "ownerId") { ownerId: ID }
      type Query { order(id: ID!): Order @auth }
      type Mutation { cancel(id: ID!): Order @auth }`;
    const cure = '@owner(arg: "id", via: "order", field: "ownerId")';
    const strict = ['--config', fileOf('{ "strict": true }', 'config.json')];
    expect(await check(sdl)).toMatchObject({ code: 0, stderr: expect.stringContaining(cure) });
    expect(await check(sdl, ...strict)).toMatchObject({ code: 2, stderr: expect.stringContaining(cure) });
    const cured = sdl.replace('cancel(id: ID!): Order', `$& ${cure}`);
    expect(await check(cured, ...strict)).toMatchObject({ code: 0, stdout: expect.stringContaining(cure) });
  });

  it('fails on a root field with no rule', async () => {
    const { code, stdout, stderr } = await check(
      'type Query { a: Int @auth } type Subscription { b: Int }',
      '--json',
    );
    expect(code).toBe(2);
    expect(JSON.parse(stdout).fields.map(({ access }) => access)).toEqual(['guarded', 'unguarded']);
    expect(stderr).toContain('Subscription.b: a root field with no rule');
  });

  it.each([
    ['type Query { a: Int @auth(scopes: ["a*b"]) }', 2, 'invalid scope'],
    ['type Query { a: Int @resource(type: "t", arg: "id") }', 2, 'no such argument'],
    ['interface I { a: Int } type Query implements I { b: Int @auth }', 2, 'I.a expected'],
    ['type Query { a: Int @auht }', 1, '@auht'],
    ['type Query {\n a: }', 1, 'line 2'],
  ])('fails on %j', async (sdl, expected, message) => {
    expect(await check(sdl)).toMatchObject({ code: expected, stderr: expect.stringContaining(message) });
  });

  it('fails on a name of the management API, unless that is left out', async () => {
    const sdl = 'type Query { apiKey: String @auth }';
    expect(await check(sdl)).toMatchObject({ code: 2, stderr: expect.stringContaining('--no-management') });
    expect((await check(sdl, '--no-management')).code).toBe(0);
  });

  it('reads a TypeScript module', async () => {
    const { stdout } = await runProgram(['schema', 'check', 'examples/shop/schema.ts']);
    expect(stdout).toMatch(/^Query\.order +guarded +orders:read; @resource/m);
  });

  it('reads a schema that its module has already protected', async () => {
    const library = new URL('../../dist/index.js', import.meta.url).href;
    const graphql = `file://${createRequire(import.meta.url).resolve('graphql')}`;
    const module = `
      import { buildSchema } from ${JSON.stringify(graphql)};
      import { createKeyscope, directiveTypeDefs } from ${JSON.stringify(library)};
      const keyscope = await createKeyscope({ dataDir: ${JSON.stringify(temporaryFolder())} });
      export const schema = keyscope.protect(buildSchema(directiveTypeDefs + 'type Query { a: Int @auth(scopes: ["a"]) }'));`;
    const { code, stdout } = await runProgram(['schema', 'check', fileOf(module, 'schema.mjs'), '--json']);
    expect([code, JSON.parse(stdout).fields]).toEqual([
      0,
      [{ field: 'Query.a', access: 'guarded', rules: ['a'] }],
    ]);
  });

  it('fails on a rule that type-graphql dropped, though the field has another', async () => {
    const module = `
      import 'reflect-metadata';
      import { buildSchemaSync, Directive, Query, Resolver } from 'type-graphql';
      class Reports { total() { return 1; } }
      const method = [Reports.prototype, 'total', Object.getOwnPropertyDescriptor(Reports.prototype, 'total')];
      Query(() => Number)(...method);
      Directive('@auth')(...method);
      Resolver()(Reports);
      Directive('@auth(scopes: ["admin"])')(Reports);
      export const schema = buildSchemaSync({ resolvers: [Reports] });`;
    const resolved = module.replace(/'(reflect-metadata|type-graphql)'/g, (_, name) =>
      JSON.stringify(`file://${createRequire(import.meta.url).resolve(name)}`),
    );
    const { code, stderr } = await runProgram(['schema', 'check', fileOf(resolved, 'schema.mjs')]);
    expect([code, stderr]).toEqual([
      2,
      expect.stringContaining('is declared on Reports but is not in the schema'),
    ]);
  });
});

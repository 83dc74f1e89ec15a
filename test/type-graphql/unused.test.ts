import { buildSchema } from 'graphql';
import { expect, it } from 'vitest';
import { findLostRules } from '../../src/directives/lost-rules.js';

it('finds no lost rule, and creates no metadata, in a process without type-graphql', () => {
  expect(findLostRules(buildSchema('type Query { item: String }'))).toEqual([]);
  expect(globalThis.TypeGraphQLMetadataStorage).toBeUndefined();
});

it('finds a lost rule in a process that never imports keyscope/type-graphql', async () => {
  await import('reflect-metadata');
  const { buildSchemaSync, Directive, Query, Resolver } = await import('type-graphql');
  @Directive('@auth')
  @Resolver()
  class Items {
    @Query(() => String) item() {
      return 'x';
    }
  }
  expect(findLostRules(buildSchemaSync({ resolvers: [Items] }))).toEqual([
    expect.stringMatching(/^Query\.item: @auth/),
  ]);
});

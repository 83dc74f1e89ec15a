import { makeExecutableSchema, mergeSchemas } from '@graphql-tools/schema';
import { mapSchema } from '@graphql-tools/utils';
import { buildSchema } from 'graphql';
import { Auth } from 'keyscope/type-graphql';
import {
  Arg,
  buildTypeDefsAndResolversSync,
  Directive,
  Extensions,
  Field,
  FieldResolver,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { describe, expect, it } from 'vitest';
import { findLostRules } from '../../src/directives/lost-rules.js';
import { build, text, useHost } from './host.js';

useHost();

function resolverMarked(OnClass, OnMethod = () => {}) {
  @OnClass
  @Resolver()
  class Items {
    @OnMethod @Query(text) item() {
      return 'x';
    }
  }
  return Items;
}

const coordinates = (schema) => findLostRules(schema).map((line) => line.split(': ')[0]);

describe('findLostRules', () => {
  it.each([
    '@auth',
    'auth',
    '@resource(arg: "id", type: "item")',
    '@owner(arg: "id")',
    '@rateLimit(limit: 1, windowSeconds: 1)',
    '@credits(cost: 2)',
    '@requiresScopes(scopes: [["a"]])',
    '@authenticated',
  ])('names the place, the rule and the remedy for a lost %s', (rule) => {
    expect(findLostRules(build([resolverMarked(Directive(rule))]))).toEqual([
      expect.stringContaining(
        `Query.item: @${rule.replace('@', '')} is declared on Items but is not in the schema.`,
      ),
    ]);
  });

  it("passes over other people's directives", () => {
    expect(findLostRules(build([resolverMarked(Directive('@authorize(role: "a")'))]))).toEqual([]);
  });

  it('accepts a rule that is repeated where it arrives, but not a different one', () => {
    const onClass = Directive('@auth(scopes: ["a"], anyScopes: ["b"])');
    expect(coordinates(build([resolverMarked(onClass, Auth({ anyScopes: ['b'], scopes: ['a'] }))]))).toEqual(
      [],
    );
    expect(coordinates(build([resolverMarked(onClass, Directive('@auth(scopes: ["c"])'))]))).toEqual([
      'Query.item',
    ]);
  });

  it('finds a rule that a second @Extensions overwrites', () => {
    const Items = resolverMarked(
      () => {},
      Extensions({ directives: [{ name: 'auth', args: { scopes: ['a'] } }] }),
    );
    Extensions({ directives: [{ name: 'credits', args: { cost: 1 } }] })(Items.prototype, 'item');
    expect(coordinates(build([Items]))).toEqual(['Query.item']);
  });

  it('still finds a lost rule after the schema is mapped or merged', () => {
    const schema = build([resolverMarked(Directive('@auth'))]);
    expect(coordinates(mapSchema(schema, {}))).toEqual(['Query.item']);
    expect(coordinates(mergeSchemas({ schemas: [schema], typeDefs: 'type Query { other: Int }' }))).toEqual([
      'Query.item',
    ]);
  });

  it.each([
    ['@Directive', () => Directive('@auth')],
    ['@Auth', () => Auth()],
  ])('finds that buildTypeDefsAndResolvers has dropped %s', (_, Guard) => {
    const parts = buildTypeDefsAndResolversSync({ resolvers: [resolverMarked(() => {}, Guard())] });
    expect(findLostRules(makeExecutableSchema(parts))).toEqual([
      expect.stringMatching(/^Query\.item: .*with buildSchema/),
    ]);
  });

  it('says nothing of an SDL schema with the same names', () => {
    build([resolverMarked(Directive('@auth'))]);
    expect(findLostRules(buildSchema('type Query { item: String! }'))).toEqual([]);
  });

  it('tells apart two resolvers of the same query by their arguments or their other queries', () => {
    const Marked = resolverMarked(Directive('@auth'));
    @Resolver()
    class ByArgument {
      @Query(text) item(@Arg('id', text) id) {
        return id;
      }
    }
    @Directive('@auth')
    @Resolver()
    class BySibling {
      @Query(text) item(@Arg('id', text) id) {
        return id;
      }
      @Query(text) sibling() {
        return 'x';
      }
    }
    expect(coordinates(build([ByArgument]))).toEqual([]);
    expect(coordinates(build([Marked]))).toEqual(['Query.item']);
    expect(coordinates(build([BySibling]))).toEqual(['Query.item', 'Query.sibling']);
  });

  it('fails closed when two resolvers cannot be told apart', () => {
    resolverMarked(Directive('@auth'));
    expect(coordinates(build([resolverMarked(() => {})]))).toEqual(['Query.item']);
  });

  it('tells apart two types of the same name by their fields', () => {
    @Directive('@auth')
    @ObjectType()
    class Base {
      @Field(text) id;
    }
    @ObjectType('Item')
    class Marked extends Base {}
    @ObjectType('Item')
    class Plain {
      @Field(text) id;
      @Field(text) name;
    }
    expect(coordinates(build([], { orphanedTypes: [Plain] }))).toEqual([]);
    expect(coordinates(build([], { orphanedTypes: [Marked] }))).toEqual(['Item']);
  });

  it('says nothing of a field resolver that the schema leaves out', () => {
    @ObjectType()
    class Item {
      @Field(text) name;
    }
    @Resolver(() => Item)
    class Fields {
      @Directive('@auth') @FieldResolver() name() {
        return 'x';
      }
    }
    expect(coordinates(build([], { orphanedTypes: [Item] }))).toEqual([]);
    expect(coordinates(build([Fields], { orphanedTypes: [Item] }))).toEqual(['Item.name']);
  });
});

import { rewireTypes } from '@graphql-tools/utils';
import {
  type GraphQLNamedType,
  type GraphQLObjectType,
  GraphQLSchema,
  type GraphQLSchemaConfig,
} from 'graphql';

/**
 * A schema with new types and fields, which may be changed in place. A root type in `changes` replaces the type of its
 * name wherever that is used. `mapSchema` would copy every type several times over, which a large schema feels.
 */
export function copySchema(schema: GraphQLSchema, changes: GraphQLSchemaConfig): GraphQLSchema {
  const config = { ...schema.toConfig(), ...changes };
  const types: Record<string, GraphQLNamedType> = { ...schema.getTypeMap() };
  for (const root of [config.query, config.mutation]) if (root) types[root.name] = root;
  const { typeMap, directives } = rewireTypes(types, schema.getDirectives());
  const copyOf = (root: GraphQLObjectType | null | undefined): GraphQLObjectType | undefined =>
    root ? (typeMap[root.name] as GraphQLObjectType) : undefined;
  return new GraphQLSchema({
    ...config,
    query: copyOf(config.query),
    mutation: copyOf(config.mutation),
    subscription: copyOf(config.subscription),
    types: Object.values(typeMap),
    directives,
  });
}

import type { FastifyInstance } from 'fastify';
import { type GraphQLSchema, isIntrospectionType, isObjectType } from 'graphql';
import { KeyscopeError } from '../../errors.js';
import { isProtected } from '../../guards/protect.js';
import type { Mercurius } from './hooks.js';

/** Mercurius and its plugins change resolvers in place. One that replaced a guard, or cached it, would open the field. */
function lockResolvers(schema: GraphQLSchema): GraphQLSchema {
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(Object.freeze(type.getFields()))) {
      for (const name of ['resolve', 'subscribe'] as const) {
        const resolver = field[name];
        const set = (): never => {
          throw new KeyscopeError(
            'INVALID_CONFIGURATION',
            `The resolver of ${type.name}.${field.name} is guarded, and cannot be changed. Register mercuriusKeyscope last.`,
          );
        };
        Object.defineProperty(field, name, { get: () => resolver, set });
      }
    }
  }
  return schema;
}

/** Only then has every plugin added its types, resolvers and loaders. A schema that replaces it later is protected too. */
export function protectWhenReady(
  app: FastifyInstance,
  graphql: Mercurius,
  protect: (schema: GraphQLSchema) => GraphQLSchema,
): void {
  app.addHook('onReady', () => {
    const { replaceSchema } = graphql;
    graphql.replaceSchema = (schema) => {
      if (isProtected(schema)) {
        throw new KeyscopeError(
          'INVALID_SCHEMA',
          "Give Mercurius the schema as it is, and mercuriusKeyscope once: Mercurius's resolvers would replace the guards of a protected one.",
        );
      }
      replaceSchema(lockResolvers(protect(schema)));
    };
    graphql.replaceSchema(graphql.schema);
  });
}

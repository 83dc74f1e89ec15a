import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { GraphQLSchema } from 'graphql';
import { hasChecks } from '../directives/compile.js';
import type { FieldGuard, Plan } from '../directives/plan.js';
import { KeyscopeError } from '../errors.js';
import { type FindExecution, guardResolver, guardSubscription, type Resolver } from './resolvers.js';
import { hasNonNullRows, withWatchedRows } from './rows.js';

/** A function, so that code which serialises a schema's extensions skips it. */
type Mark = () => { readonly protector: object; readonly plan: Plan };

export function isProtected(schema: GraphQLSchema): boolean {
  return schema.extensions.keyscope !== undefined;
}

/** The plan that `protector` guards the schema with. Another Keyscope's does not count. */
export function planOf(protector: object, schema: GraphQLSchema): Plan {
  const mark = (schema.extensions.keyscope as Mark | undefined)?.();
  if (mark?.protector === protector) return mark.plan;
  throw new KeyscopeError(
    'INVALID_SCHEMA',
    'This schema is not protected. Serve the one that keyscope.protect(schema) returns.',
  );
}

/** A copy of the plan's schema with the checks in its resolvers. */
export function applyGuards(protector: object, plan: Plan, find: FindExecution): GraphQLSchema {
  const resolversOf = (guard: FieldGuard): { resolve: Resolver; subscribe?: Resolver } =>
    guard.parent === plan.schema.getSubscriptionType()
      ? guardSubscription(guard, find)
      : { resolve: guardResolver(guard, find) };
  const guarded = mapSchema(plan.schema, {
    [MapperKind.OBJECT_FIELD]: (config, fieldName, typeName) => {
      const guard = plan.fields.get(`${typeName}.${fieldName}`);
      const field = { ...config, ...(guard && hasChecks(guard) && resolversOf(guard)) };
      return hasNonNullRows(config.type) ? { ...field, resolve: withWatchedRows(field.resolve) } : field;
    },
  });
  const mark: Mark = () => ({ protector, plan });
  return new GraphQLSchema({ ...guarded.toConfig(), extensions: { ...guarded.extensions, keyscope: mark } });
}

import { GraphQLSchema, isObjectType } from 'graphql';
import { hasChecks } from '../directives/compile.js';
import { copySchema } from '../directives/copy-schema.js';
import type { Notation } from '../directives/notation.js';
import type { FieldGuard, Plan } from '../directives/plan.js';
import { ownTypes } from '../directives/read-schema.js';
import { KeyscopeError } from '../errors.js';
import { type FindExecution, guardResolver, guardSubscription, type Resolver } from './resolvers.js';
import { hasNonNullRows, withWatchedRows } from './rows.js';

/** A function, so that code which serialises a schema's extensions skips it. */
type Mark = () => { readonly protector: object; readonly plan: Plan };

export function isProtected(schema: GraphQLSchema): boolean {
  return schema.extensions.keyscope !== undefined;
}

/** How a protected schema's rules were read, whoever protected it. */
export function notationOf(schema: GraphQLSchema): Notation | undefined {
  return (schema.extensions.keyscope as Mark | undefined)?.().plan.notation;
}

/** graphql's own check says only that it is no schema, or throws with no word of what to do. */
export function assertSchema(schema: unknown): asserts schema is GraphQLSchema {
  if (schema instanceof GraphQLSchema) return;
  throw new KeyscopeError(
    'INVALID_SCHEMA',
    Object.prototype.toString.call(schema) === '[object GraphQLSchema]'
      ? 'This schema was built with another copy of graphql than Keyscope uses. Install one copy, and keep graphql out of a bundle.'
      : 'protect needs a GraphQLSchema.',
  );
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
  const mark: Mark = () => ({ protector, plan });
  const guarded = copySchema(plan.schema, { extensions: { ...plan.schema.extensions, keyscope: mark } });
  for (const type of ownTypes(guarded).filter(isObjectType)) {
    for (const field of Object.values(type.getFields())) {
      const guard = plan.fields.get(`${type.name}.${field.name}`);
      if (guard && hasChecks(guard)) Object.assign(field, resolversOf(guard));
      if (hasNonNullRows(field.type)) field.resolve = withWatchedRows(field.resolve);
    }
  }
  return guarded;
}

import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { GraphQLSchema } from 'graphql';
import type { Gate } from '../requests/gate.js';
import { KeyscopeError } from '../errors.js';
import { hasChecks } from '../directives/compile.js';
import type { Plan } from '../directives/plan.js';
import { ResolverGuards } from './resolvers.js';

/** A function, so that code which serialises a schema's extensions skips it. */
type Mark = () => { readonly gate: Gate; readonly plan: Plan };

export function isProtected(schema: GraphQLSchema): boolean {
  return schema.extensions.keyscope !== undefined;
}

/** The plan that this Keyscope guards the schema with. */
export function planOf(gate: Gate, schema: GraphQLSchema): Plan {
  const mark = (schema.extensions.keyscope as Mark | undefined)?.();
  if (mark?.gate === gate) return mark.plan;
  throw new KeyscopeError(
    'INVALID_SCHEMA',
    'This schema is not protected. Serve the one that keyscope.protect(schema) returns.',
  );
}

/** A copy of the plan's schema with the checks in its resolvers. A field with no rule keeps its own. */
export function applyGuards(gate: Gate, plan: Plan): GraphQLSchema {
  const guards = new ResolverGuards(gate, plan);
  const guarded = mapSchema(plan.schema, {
    [MapperKind.OBJECT_FIELD]: (config, fieldName, typeName) => {
      const guard = plan.fields.get(`${typeName}.${fieldName}`);
      if (!guard || !hasChecks(guard)) return config;
      const subscribes = guard.parent === plan.schema.getSubscriptionType();
      return {
        ...config,
        resolve: guards.resolve(guard),
        ...(subscribes && { subscribe: guards.subscribe(guard) }),
      };
    },
  });
  const mark: Mark = () => ({ gate, plan });
  return new GraphQLSchema({ ...guarded.toConfig(), extensions: { ...guarded.extensions, keyscope: mark } });
}

import type { GraphQLSchema } from 'graphql';
import type { Grant } from '../access/grant.js';
import type { Plan } from '../directives/plan.js';
import type { ApiKeyScope, ScopeCatalogue } from '../directives/scope-catalogue.js';
import { viewOf } from '../operations/views/views.js';

function holds(schema: GraphQLSchema, coordinate: string): boolean {
  const [typeName = '', fieldName, argName] = coordinate.split(/[.(:)]+/).filter(Boolean);
  const type = schema.getType(typeName);
  if (!type || fieldName === undefined) return type !== undefined;
  const field = 'getFields' in type ? type.getFields()[fieldName] : undefined;
  if (!field || argName === undefined) return field !== undefined;
  return 'args' in field && field.args.some(({ name }) => name === argName);
}

/** Whether a caller may know of a coordinate. Under `introspection: 'scoped'`, only if their own schema has it. */
export function visibilityFor(catalogue: ScopeCatalogue, grant: Grant): (coordinate: string) => boolean {
  if (!catalogue.hasScopedSchema) return () => true;
  const isScoped = ({ options }: Plan): boolean => options.introspection === 'scoped';
  const schemas = catalogue.plans.map((plan) => (isScoped(plan) ? viewOf(plan, grant) : plan.schema));
  return (coordinate) => schemas.some((schema) => holds(schema, coordinate));
}

/** The catalogue as one caller may read it. */
export function catalogueFor(
  catalogue: ScopeCatalogue,
  grant: Grant,
): { scopes: ApiKeyScope[]; rootFields: string[] } {
  const isShown = visibilityFor(catalogue, grant);
  const scopes = catalogue.list().map(({ name, fields }) => ({ name, fields: fields.filter(isShown) }));
  return {
    scopes: scopes.filter(({ fields }) => fields.length > 0),
    rootFields: [...catalogue.rootFields].filter(isShown).sort(),
  };
}

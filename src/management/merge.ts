import { type GraphQLFieldConfigMap, GraphQLObjectType, type GraphQLSchema, isScalarType } from 'graphql';
import { copySchema } from '../directives/copy-schema.js';
import { isRootType, ownTypes } from '../directives/read-schema.js';
import type { ResolverServices } from './resolver.js';
import { buildManagementSchema } from './schema.js';

type Fields = GraphQLFieldConfigMap<unknown, unknown>;
type Root = GraphQLObjectType | null | undefined;
const fieldsOf = (type: Root): Fields => type?.toConfig().fields ?? {};

/** Names that both schemas define. A scalar of the host's is no clash: the management API then uses that one. */
function findClashes(host: GraphQLSchema, management: GraphQLSchema): string[] {
  const roots = [
    [host.getQueryType(), management.getQueryType()],
    [host.getMutationType(), management.getMutationType()],
  ];
  const types = ownTypes(management).filter((type) => {
    const theirs = host.getType(type.name);
    if (!theirs || (isScalarType(theirs) && isScalarType(type))) return false;
    return !isRootType(management, type) || roots.some(([own, ours]) => !own && ours === type);
  });
  const fields = roots.flatMap(([own, ours]) =>
    Object.keys(fieldsOf(ours)).flatMap((name) => (own?.getFields()[name] ? `${own.name}.${name}` : [])),
  );
  return [...types.map(({ name }) => name), ...fields].map(
    (name) => `${name}: the management API has this name too; rename it, or pass { management: false }`,
  );
}

function merge(host: GraphQLSchema, management: GraphQLSchema): GraphQLSchema {
  const join = (name: string, theirs: Root, ours: Root): GraphQLObjectType =>
    new GraphQLObjectType({
      name,
      ...theirs?.toConfig(),
      fields: { ...fieldsOf(theirs), ...fieldsOf(ours) },
    });
  return copySchema(host, {
    query: join('Query', host.getQueryType(), management.getQueryType()),
    mutation: join('Mutation', host.getMutationType(), management.getMutationType()),
    assumeValid: false,
  });
}

/** The host's schema with the management API's root fields added or, if names clash, as it was. */
export function addManagement(
  host: GraphQLSchema,
  services: ResolverServices,
): { schema: GraphQLSchema; clashes: string[] } {
  const management = buildManagementSchema(services);
  const clashes = findClashes(host, management);
  return { schema: clashes.length === 0 ? merge(host, management) : host, clashes };
}

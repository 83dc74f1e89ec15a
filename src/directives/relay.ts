import {
  getNamedType,
  getNullableType,
  type GraphQLField,
  type GraphQLObjectType,
  isCompositeType,
  isListType,
  isNonNullType,
} from 'graphql';

type Field = GraphQLField<unknown, unknown>;

/** The `node` of a type that is a connection's edge. */
export function nodeFieldOf(type: GraphQLObjectType): Field | undefined {
  const { node, cursor } = type.getFields();
  const isEdge = cursor !== undefined || type.name.endsWith('Edge');
  return isEdge && node && isCompositeType(getNullableType(node.type)) ? node : undefined;
}

/** The argument of a field that answers it place by place, as `nodes(ids: [ID!]!): [Node]!` does. An optional one is a filter. */
export function idsArgumentOf(field: Field): string | null {
  const list = getNullableType(field.type);
  if (!isListType(list) || isNonNullType(list.ofType)) return null;
  const names = ['ids', `${getNamedType(list).name}ids`.toLowerCase()];
  const found = field.args.find(
    ({ name, type }) =>
      isNonNullType(type) && isListType(type.ofType) && names.includes(name.replace('_', '').toLowerCase()),
  );
  return found?.name ?? null;
}

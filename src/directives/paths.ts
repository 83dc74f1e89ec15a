import {
  getNamedType,
  getNullableType,
  type GraphQLArgument,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLSchema,
  isCompositeType,
  isRequiredArgument,
} from 'graphql';

type Field = GraphQLField<unknown, unknown>;

/** Where a rule's path begins: at a field's arguments, or at a type's fields. */
export type PathStart = Field | GraphQLNamedType;

/** The type that a path ends at, where the schema knows each of its steps. */
export function typeAt(
  start: PathStart | undefined,
  [step, ...rest]: readonly string[],
): GraphQLNamedType | undefined {
  if (!start) return undefined;
  if ('args' in start) return typeAt(getNamedType(start.args.find(({ name }) => name === step)?.type), rest);
  if (step === undefined) return start;
  return 'getFields' in start ? typeAt(getNamedType(start.getFields()[step]?.type), rest) : undefined;
}

/** A query field that fetches one object by its id. */
export interface Loader {
  readonly field: Field;
  readonly argument: GraphQLArgument;
}

/** The loader that a rule names in `via`, or why that field is none. */
export function findLoader(schema: GraphQLSchema, name: string): Loader | string {
  const field = schema.getQueryType()?.getFields()[name];
  if (!field) return `there is no query field "${name}"`;
  if (!isCompositeType(getNullableType(field.type))) return `"${name}" must return one object`;
  const required = field.args.filter(isRequiredArgument);
  const [argument, another] = required.length > 0 ? required : field.args;
  const takesOneValue = argument && getNullableType(argument.type) === getNamedType(argument.type);
  return takesOneValue && !another
    ? { field, argument }
    : `"${name}" must take one id as its only required argument`;
}

/** A loader is handed the value as the guarded field parsed it, so both must parse it alike. */
export function takesIdsOf({ argument }: Loader, given: GraphQLNamedType): boolean {
  const types = [given, getNamedType(argument.type)];
  return types[0] === types[1] || types.every(({ name }) => name === 'ID' || name === 'String');
}

import {
  getNamedType,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isInterfaceType,
  isIntrospectionType,
  isLeafType,
  isObjectType,
} from 'graphql';
import type { Notation } from './notation.js';
import { RuleReader } from './rule-reader.js';
import type { Findings } from './rules.js';

export function isRootType(schema: GraphQLSchema, type: GraphQLNamedType): boolean {
  return (
    type === schema.getQueryType() ||
    type === schema.getMutationType() ||
    type === schema.getSubscriptionType()
  );
}

export function ownTypes(schema: GraphQLSchema): GraphQLNamedType[] {
  return Object.values(schema.getTypeMap()).filter((type) => !isIntrospectionType(type));
}

export function possibleTypes(schema: GraphQLSchema, type: GraphQLOutputType): readonly GraphQLObjectType[] {
  const named = getNamedType(type);
  if (isAbstractType(named)) return schema.getPossibleTypes(named);
  return isObjectType(named) ? [named] : [];
}

/** A field, and the same field of its type's interfaces. */
export function declarationsOf(
  parent: GraphQLObjectType,
  field: GraphQLField<unknown, unknown>,
): GraphQLField<unknown, unknown>[] {
  return [field, ...parent.getInterfaces().flatMap((face) => face.getFields()[field.name] ?? [])];
}

/** Visits every place where a directive can stand, so that one in the wrong place is reported and not ignored. */
export function readSchema(schema: GraphQLSchema, notation: Notation, findings: Findings): RuleReader {
  const reader = new RuleReader(schema, notation, findings);
  reader.read(schema, 'schema', 'elsewhere');
  for (const { name, args } of schema.getDirectives()) {
    for (const arg of args) reader.read(arg, `@${name}(${arg.name}:)`, 'elsewhere');
  }
  for (const type of ownTypes(schema)) {
    if (isObjectType(type) || isInterfaceType(type)) {
      const isRoot = isRootType(schema, type);
      reader.read(type, type.name, isRoot ? 'root type' : 'type');
      for (const field of Object.values(type.getFields())) {
        reader.read(field, `${type.name}.${field.name}`, isRoot ? 'root field' : 'field');
        for (const arg of field.args) reader.read(arg, `${type.name}.${field.name}(${arg.name}:)`, 'input');
      }
      continue;
    }
    reader.read(type, type.name, isLeafType(type) ? 'leaf type' : 'elsewhere');
    if (isInputObjectType(type)) {
      for (const field of Object.values(type.getFields()))
        reader.read(field, `${type.name}.${field.name}`, 'input');
    } else if (isEnumType(type)) {
      for (const value of type.getValues()) reader.read(value, `${type.name}.${value.name}`, 'elsewhere');
    }
  }
  return reader;
}

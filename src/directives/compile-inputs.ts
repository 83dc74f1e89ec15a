import {
  getNamedType,
  type GraphQLArgument,
  type GraphQLInputField,
  type GraphQLSchema,
  isInputObjectType,
} from 'graphql';
import type { InputGuard, InputGuards } from './plan.js';
import { ownTypes } from './read-schema.js';
import type { RuleReader } from './rule-reader.js';

export function toInputGuard(
  inputs: InputGuards,
  input: GraphQLArgument | GraphQLInputField,
  coordinate: string,
  requirements: InputGuard['requirements'],
): InputGuard[] {
  const inner = inputs.get(getNamedType(input.type).name);
  if (requirements.length === 0 && !inner) return [];
  return [
    { coordinate, name: input.name, defaultValue: input.defaultValue, requirements, inner: inner ?? [] },
  ];
}

export function compileInputs(schema: GraphQLSchema, reader: RuleReader): InputGuards {
  const types = ownTypes(schema).filter(isInputObjectType);
  const inputs = new Map<string, InputGuard[]>();
  const guardsOf = (type: (typeof types)[number]): InputGuard[] =>
    Object.values(type.getFields()).flatMap((field) =>
      toInputGuard(inputs, field, `${type.name}.${field.name}`, reader.of(field).requirements),
    );
  for (let found = -1; found < inputs.size;) {
    found = inputs.size;
    for (const type of types)
      if (!inputs.has(type.name) && guardsOf(type).length > 0) inputs.set(type.name, []);
  }
  for (const type of types) inputs.get(type.name)?.push(...guardsOf(type));
  return inputs;
}

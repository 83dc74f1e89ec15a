/** What `@requires` lets a router send beside an entity's key. A caller can send it too, so no rule may rest on it. */
import { isDeepStrictEqual } from 'node:util';
import { getNamedType, isLeafType } from 'graphql';
import type { FieldSet } from '../directives/field-sets.js';
import type { TypeGuard } from '../directives/plan.js';
import { possibleTypes } from '../directives/read-schema.js';
import type { IdRule } from '../directives/rules.js';
import { bindingRules } from '../operations/id-rules.js';
import type { Operation } from '../operations/operation.js';

const names = (fields: FieldSet): string[] => fields.map(([name]) => name);

/** The fields that the rules on these types read, and those that such a field is worked out from. */
function namesRead(
  { plan, caller }: Operation,
  types: readonly TypeGuard[],
  ofHolder: readonly IdRule[],
): Set<string> {
  const ofTypes = types.flatMap(({ type, byField }) => [
    ...byField,
    ...Object.keys(type.getFields()).flatMap(
      (name) => plan.fields.get(`${type.name}.${name}`)?.byParent ?? [],
    ),
  ]);
  const read = new Set(bindingRules(caller, [...ofTypes, ...ofHolder]).flatMap(({ path }) => path[0] ?? []));
  for (const name of read) {
    for (const [source] of types.flatMap(({ requires }) => requires.get(name) ?? [])) read.add(source);
  }
  return read;
}

/** What must not reach these types beside the key that names one. A second key could name another object. */
function namesToDrop(
  operation: Operation,
  types: readonly TypeGuard[],
  keyOf: (type: TypeGuard) => FieldSet,
  ofHolder: readonly IdRule[],
): Set<string> {
  const read = namesRead(operation, types, ofHolder);
  if (read.size === 0) return read;
  const ofOtherKeys = types.flatMap((type) =>
    type.keyFields.filter((name) => !names(keyOf(type)).includes(name)),
  );
  return new Set([...read, ...ofOtherKeys]);
}

/** One field with what is left of those inside it, or nothing if none is. */
function withSafeParts(
  operation: Operation,
  holders: readonly TypeGuard[],
  [name, inner]: FieldSet[number],
): FieldSet {
  const { plan } = operation;
  const fields = holders.flatMap(({ type }) => type.getFields()[name] ?? []);
  if (fields.every((field) => isLeafType(getNamedType(field.type)))) return [[name, inner]];
  const types = fields
    .flatMap((field) => possibleTypes(plan.schema, field.type))
    .flatMap((type) => plan.types.get(type.name) ?? []);
  const ofHolder = holders.flatMap(({ type }) => plan.fields.get(`${type.name}.${name}`)?.byResult ?? []);
  const keyOf = ({ keys }: TypeGuard): FieldSet =>
    keys.find((key) => names(key).every((part) => names(inner).includes(part))) ?? [];
  // A rule may read the key that names its object. The caller chooses the type, so it must be the key of each.
  const [key = [], ...others] = types.map(keyOf);
  const shared = others.every((other) => isDeepStrictEqual(other, key)) ? key : [];
  const kept = [
    ...shared,
    ...without(operation, types, inner, namesToDrop(operation, types, keyOf, ofHolder)),
  ];
  return kept.length > 0 ? [[name, kept]] : [];
}

function without(
  operation: Operation,
  types: readonly TypeGuard[],
  fields: FieldSet,
  dropped: ReadonlySet<string>,
): FieldSet {
  return fields
    .filter(([name]) => !dropped.has(name))
    .flatMap((field) => withSafeParts(operation, types, field));
}

/** Those that no rule reads, at any depth, for a representation that `key` names and that can be of any of these types. */
export function requiredFields(operation: Operation, types: readonly TypeGuard[], key: FieldSet): FieldSet {
  const required = types.flatMap(({ requires }) => [...requires.values()].flat());
  if (required.length === 0) return required;
  return without(
    operation,
    types,
    required,
    namesToDrop(operation, types, () => key, []),
  );
}

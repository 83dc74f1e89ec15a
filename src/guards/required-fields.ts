/** What `@requires` lets a router send beside an entity's key. A caller can send it too, so no rule may rest on it. */
import { getNamedType, isLeafType } from 'graphql';
import type { FieldSet } from '../directives/field-sets.js';
import type { TypeGuard } from '../directives/plan.js';
import { possibleTypes } from '../directives/read-schema.js';
import type { IdRule } from '../directives/rules.js';
import { bindingRules } from '../operations/id-rules.js';
import type { Operation } from '../operations/operation.js';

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
  const names = new Set(bindingRules(caller, [...ofTypes, ...ofHolder]).flatMap(({ path }) => path[0] ?? []));
  for (const name of names) {
    for (const [source] of types.flatMap(({ requires }) => requires.get(name) ?? [])) names.add(source);
  }
  return names;
}

/** One field with what is left of those inside it, or nothing if none is. An inner object keeps a key that names it. */
function withUnreadParts(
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
  const isGiven = (key: FieldSet): boolean => key.every(([part]) => inner.some(([given]) => given === part));
  const key = types.flatMap(({ keys }) => keys).find(isGiven) ?? [];
  const kept = [...key, ...withoutRead(operation, types, inner, namesRead(operation, types, ofHolder))];
  return kept.length > 0 ? [[name, kept]] : [];
}

function withoutRead(
  operation: Operation,
  types: readonly TypeGuard[],
  fields: FieldSet,
  read: ReadonlySet<string>,
): FieldSet {
  return fields
    .filter(([name]) => !read.has(name))
    .flatMap((field) => withUnreadParts(operation, types, field));
}

/** Those that no rule reads, at any depth, for a representation that can be of any of these types. */
export function requiredFields(operation: Operation, types: readonly TypeGuard[]): FieldSet {
  const required = types.flatMap(({ requires }) => [...requires.values()].flat());
  return required.length > 0 ? withoutRead(operation, types, required, namesRead(operation, types, [])) : [];
}

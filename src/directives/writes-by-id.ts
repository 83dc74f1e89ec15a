/** A rule by `field` hides an object from the answer, and by then a mutation has changed it. Names are all there is to go by. */
import {
  getNamedType,
  type GraphQLArgument,
  type GraphQLInputField,
  type GraphQLNamedType,
  isInputObjectType,
  isObjectType,
} from 'graphql';
import { anyCovers } from '../access/scopes.js';
import { findLoader, type Loader } from './paths.js';
import { type DraftPlan, type FieldGuard, resultRules, type TypeGuard } from './plan.js';
import { possibleTypes } from './read-schema.js';
import { describeIdRule, type IdRule } from './rules.js';

interface Input {
  readonly path: readonly string[];
  /** In lower case, with no underscores. */
  readonly name: string;
  readonly type: GraphQLNamedType;
}

/** Deep enough for `input.items.orderId`. */
const maxDepth = 3;
const fold = (name: string): string => name.replaceAll('_', '').toLowerCase();

function leafInputs(inputs: readonly (GraphQLArgument | GraphQLInputField)[], above: string[] = []): Input[] {
  return inputs.flatMap(({ name, type: wrapped }) => {
    const [path, type] = [[...above, name], getNamedType(wrapped)];
    if (!isInputObjectType(type)) return [{ path, name: fold(name), type }];
    return path.length < maxDepth ? leafInputs(Object.values(type.getFields()), path) : [];
  });
}

const typesByName = new WeakMap<DraftPlan, Map<string, TypeGuard>>();

function typeNamed(plan: DraftPlan, name: string): TypeGuard | undefined {
  let types = typesByName.get(plan);
  if (!types) {
    types = new Map([...plan.types.values()].map((type) => [fold(type.coordinate), type]));
    typesByName.set(plan, types);
  }
  return types.get(name) ?? types.get(name.replace(/s$/, ''));
}

/** The type with the longest name among the words of a mutation's, as `Order` in `deleteOrder`. */
function typeInName(plan: DraftPlan, name: string): TypeGuard | undefined {
  const words = name.split(/_|(?=[A-Z])/);
  for (let length = words.length; length > 0; length--) {
    for (let start = 0; start + length <= words.length; start++) {
      const type = typeNamed(plan, fold(words.slice(start, start + length).join('')));
      if (type) return type;
    }
  }
  return undefined;
}

/** What a mutation works on: what it returns, or what its name says, or what its payload holds. */
function subjectsOf(plan: DraftPlan, guard: FieldGuard): TypeGuard[] {
  const returned = guard.resultTypes.filter((type) => resultRules(guard, type).length > 0);
  if (returned.length > 0) return returned;
  const named = typeInName(plan, guard.field.name);
  const payload = getNamedType(guard.field.type);
  if (named && named.type !== payload) return [named];
  if (!isObjectType(payload) || payload.getFields().id) return [];
  const held = Object.values(payload.getFields()).flatMap((field) => possibleTypes(plan.schema, field.type));
  return held.flatMap(({ name }) => plan.types.get(name) ?? []).filter(({ byField }) => byField.length > 0);
}

function loaderOf({ schema }: DraftPlan, { type }: TypeGuard): Loader | undefined {
  return Object.values(schema.getQueryType()?.getFields() ?? {})
    .filter((field) => getNamedType(field.type) === type)
    .map(({ name }) => findLoader(schema, name))
    .find((loader) => typeof loader !== 'string');
}

/** The types whose objects an input may name. */
function typesNamedBy(plan: DraftPlan, guard: FieldGuard, subjects: TypeGuard[], input: Input): TypeGuard[] {
  const stem = /^(.*?)ids?$/.exec(input.name)?.[1];
  const named = typeNamed(plan, stem ?? (input.type.name === 'ID' ? input.name : ''));
  if (named) return [named];
  if (input.path.length === maxDepth) return [];
  if (stem === '') return subjects;
  // With no telling name, an input counts only where nothing else about the arguments is checked.
  if (guard.byArg.length + guard.byVia.length > 0 || guard.field.name.startsWith('create')) return [];
  const isPlainId = stem === undefined && input.type.name === 'ID';
  return subjects.filter(
    (type) => isPlainId || fold(loaderOf(plan, type)?.argument.name ?? '') === input.name,
  );
}

function isCheckedFirst(guard: FieldGuard, rule: IdRule, { path }: Input): boolean {
  const isAlike = (other: IdRule): boolean =>
    other.kind === 'resource' ? rule.kind === 'resource' && rule.type === other.type : rule.kind === 'owner';
  if ([...guard.byArg, ...guard.byVia].some((other) => isAlike(other) && other.path.join() === path.join()))
    return true;
  // A mutation that only the holders of an `unless` scope can run may change anyone's object.
  const exempts = (scopes: readonly string[]): boolean =>
    rule.kind === 'owner' && rule.unless.some((scope) => anyCovers(scopes, scope));
  return guard.requirements.some((alternatives) => alternatives.every(exempts));
}

function cureFor(plan: DraftPlan, type: TypeGuard, rule: IdRule, { path }: Input): string {
  if (rule.path.join() === 'id') return describeIdRule({ ...rule, by: 'arg', path });
  const name = loaderOf(plan, type)?.field.name ?? `<a query field that loads one ${type.coordinate}>`;
  return describeIdRule({ ...rule, by: 'via', path, via: { name, path: rule.path } });
}

/** A line, with the rule to write, for each id that a mutation takes and that is not checked before it runs. */
export function findWritesById(plan: DraftPlan, guard: FieldGuard): string[] {
  const subjects = subjectsOf(plan, guard);
  return leafInputs(guard.field.args).flatMap((input) =>
    typesNamedBy(plan, guard, subjects, input).flatMap((type) =>
      (guard.resultTypes.includes(type) ? resultRules(guard, type) : type.byField)
        .filter((rule) => !isCheckedFirst(guard, rule, input))
        .map(
          (rule) =>
            `${guard.coordinate}: it runs on any ${type.coordinate} that "${input.path.join('.')}" names, even one that the key may not see; add ${cureFor(plan, type, rule, input)}`,
        ),
    ),
  );
}

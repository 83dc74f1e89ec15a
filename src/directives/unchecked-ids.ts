/** A rule by `field` hides an object from the answer, and by then a mutation has changed it. Names are all there is to go by. */
import {
  getNamedType,
  type GraphQLArgument,
  type GraphQLInputField,
  type GraphQLNamedType,
  isInputObjectType,
  isNonNullType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
} from 'graphql';
import { anyCovers } from '../access/scopes.js';
import { typeAmong, typeAtEnd, wordsOf } from './naming.js';
import { findLoader, type Loader, takesIdsOf } from './paths.js';
import { type DraftPlan, type FieldGuard, resultRules, type TypeGuard } from './plan.js';
import { possibleTypes } from './read-schema.js';
import { describeIdRule, type IdRule } from './rules.js';

interface Input {
  readonly path: readonly string[];
  readonly words: readonly string[];
  readonly type: GraphQLNamedType;
  readonly isOptional: boolean;
}

/** Deep enough for `data.order.connect.id`. */
const maxDepth = 4;
const isIdWord = (word: string | undefined): boolean => /^(?:uu)?ids?$/.test(word ?? '');

function leafInputs(inputs: readonly (GraphQLArgument | GraphQLInputField)[], above?: Input): Input[] {
  return inputs.flatMap(({ name, type: wrapped }) => {
    const type = getNamedType(wrapped);
    const isOptional = above?.isOptional === true || !isNonNullType(wrapped);
    const input = { path: [...(above?.path ?? []), name], words: wordsOf(name), type, isOptional };
    if (!isInputObjectType(type)) return [input];
    // A filter that holds itself names no one object.
    const fields = Object.values(type.getFields()).filter((field) => getNamedType(field.type) !== type);
    return input.path.length < maxDepth ? leafInputs(fields, input) : [];
  });
}

/** What a field's plain `id` stands for: what its name says, or what it returns, or what its payload holds. */
function subjectsOf(plan: DraftPlan, guard: FieldGuard): TypeGuard[] {
  const words = wordsOf(guard.field.name);
  if (words[0] === 'create') return [];
  const payload = getNamedType(guard.field.type);
  // `addNote(id)` takes the id of what the note is added to.
  const named = words[0] === 'add' ? undefined : typeAmong(plan, words);
  if (named && (named.type !== payload || payload.getFields().id)) return [named];
  const returned = guard.resultTypes.filter((type) => resultRules(guard, type).length > 0);
  if (returned.length > 0 || !isObjectType(payload) || payload.getFields().id) return returned;
  const held = Object.values(payload.getFields()).flatMap((field) => possibleTypes(plan.schema, field.type));
  return held.flatMap(({ name }) => plan.types.get(name) ?? []);
}

/** A query field that takes this very kind of id: `orderBySlug` would load another order than `id` names. */
function loaderFor({ schema }: DraftPlan, { type }: TypeGuard, input: Input): Loader | undefined {
  const kindOf = (words: readonly string[]): string | undefined => words.at(-1)?.replace(/s$/, '');
  const fits = ({ argument }: Loader): boolean => {
    const words = wordsOf(argument.name);
    const namesIt = words.length === 1 || words.slice(0, -1).join('') === type.name.toLowerCase();
    const isPlainId =
      input.type.name === 'ID' || (isScalarType(input.type) && !isSpecifiedScalarType(input.type));
    return namesIt && (kindOf(words) === kindOf(input.words) || (kindOf(words) === 'id' && isPlainId));
  };
  return Object.values(schema.getQueryType()?.getFields() ?? {})
    .filter((field) => possibleTypes(schema, field.type).includes(type))
    .sort((a, b) => Number(getNamedType(b.type) === type) - Number(getNamedType(a.type) === type))
    .map(({ name }) => findLoader(schema, name))
    .filter((loader) => typeof loader !== 'string')
    .find((loader) => takesIdsOf(loader, input.type) && fits(loader));
}

/** The types whose objects an input names, by its own name or by those of the inputs around it. */
function typesNamedBy(plan: DraftPlan, subjects: TypeGuard[], { path, words, type }: Input): TypeGuard[] {
  if (!isIdWord(words.at(-1))) return type.name === 'ID' ? [typeAtEnd(plan, words) ?? []].flat() : [];
  if (words.length > 1) return [typeAtEnd(plan, words.slice(0, -1)) ?? []].flat();
  const around = path
    .slice(0, -1)
    .reverse()
    .map((name) => typeAtEnd(plan, wordsOf(name)))
    .find(Boolean);
  if (around) return [around];
  return path.length <= 2 ? subjects : [];
}

function findNamedObjects(plan: DraftPlan, guard: FieldGuard): { input: Input; type: TypeGuard }[] {
  const subjects = subjectsOf(plan, guard);
  const inputs = leafInputs(guard.field.args);
  const named = inputs.flatMap((input) =>
    typesNamedBy(plan, subjects, input).map((type) => ({ input, type })),
  );
  if (guard.byArg.length + guard.byVia.length > 0 || named.some(({ type }) => subjects.includes(type)))
    return named;
  // With no telling name and no rule on any argument, whatever could be loaded counts, as in `cancel(ref: ID!)`.
  const others = inputs.filter(
    (input) =>
      input.path.length <= 2 && !isIdWord(input.words.at(-1)) && !named.some((it) => it.input === input),
  );
  const loadable = others.flatMap((input) =>
    subjects
      .filter((type) => input.type.name === 'ID' || loaderFor(plan, type, input))
      .map((type) => ({ input, type })),
  );
  return [...named, ...loadable];
}

function isCheckedFirst(guard: FieldGuard, rule: IdRule, { path }: Input): boolean {
  const onInput = [...guard.byArg, ...guard.byVia].filter((other) => other.path.join() === path.join());
  const isChecked = onInput.some((other) => {
    if (other.kind === 'owner')
      return rule.kind === 'owner' && (other.by === 'via' || readsId(rule) || other.unless.length > 0);
    return rule.kind === 'resource' && rule.type === other.type && (other.by === 'via' || readsId(rule));
  });
  // A field that only the holders of an `unless` scope can run may reach anyone's object.
  const exempts = (scopes: readonly string[]): boolean =>
    rule.kind === 'owner' && rule.unless.some((scope) => anyCovers(scopes, scope));
  return isChecked || guard.requirements.some((alternatives) => alternatives.every(exempts));
}

/** Whether the rule checks the object's own id, so that an argument can be checked with no load. */
function readsId({ path }: IdRule): boolean {
  return path.length === 1 && /^_?(?:uu)?id$/.test(path[0] ?? '');
}

function cureFor(plan: DraftPlan, type: TypeGuard, rule: IdRule, input: Input): string {
  const { path } = input;
  if (readsId(rule)) return describeIdRule({ ...rule, by: 'arg', path });
  const name =
    loaderFor(plan, type, input)?.field.name ?? `<a query field that loads one ${type.coordinate} by it>`;
  const cure = describeIdRule({
    ...rule,
    by: 'via',
    path,
    via: { name, path: rule.path, isOptional: false },
  });
  return input.isOptional ? `${cure}, with optional: true if it is safe to leave the id out` : cure;
}

/** A line, with the rule to write, for each id that a field takes and that is not checked before it runs. */
export function findUncheckedIds(plan: DraftPlan, guard: FieldGuard): string[] {
  return findNamedObjects(plan, guard).flatMap(({ input, type }) =>
    (guard.resultTypes.includes(type) ? resultRules(guard, type) : type.byField)
      .filter((rule) => !isCheckedFirst(guard, rule, input))
      .map(
        (rule) =>
          `${guard.coordinate}: it runs on any ${type.coordinate} that "${input.path.join('.')}" names, even one that the key may not see; add ${cureFor(plan, type, rule, input)}`,
      ),
  );
}

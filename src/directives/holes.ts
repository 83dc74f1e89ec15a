import { getNamedType, getNullableType, type GraphQLObjectType, isNonNullType, isObjectType } from 'graphql';
import { underPrefix } from './notation.js';
import { type DraftPlan, type FieldGuard, idRulesOf, isEntitiesField, resultRules } from './plan.js';
import { isRootType, possibleTypes } from './read-schema.js';
import { describeIdRule, type Findings, type IdRule } from './rules.js';
import { findUncheckedIds } from './unchecked-ids.js';

const maxWrapping = 3;
const groupName = /(?:Mutations?|Operations|Ops|Actions)$/;

function findOpenEntities(plan: DraftPlan, { root }: FieldGuard): string[] {
  const who = root === 'public' ? 'anyone' : 'any valid key';
  return [...plan.types.values()]
    .filter(
      ({ keyFields, requirements, byField }) =>
        keyFields.length > 0 && requirements.length + byField.length === 0,
    )
    .map(
      ({ coordinate }) =>
        `${coordinate}: ${who} can fetch this entity through _entities; put its rule on the type`,
    );
}

/** What a root field with no rule leaves open. */
export function findUnannotated(plan: DraftPlan, guard: FieldGuard): string[] {
  if (guard.root !== 'unannotated') return [];
  if (isEntitiesField(guard)) return findOpenEntities(plan, guard);
  const line = `${guard.coordinate}: a root field with no rule; add @auth or @public`;
  return [underPrefix(line, plan.notation.prefix)];
}

/** Whoever wrote `@public` or a bare `@auth` on the query type meant the fields that they wrote. */
function inheritsNoScope(guard: FieldGuard): boolean {
  return guard.root !== 'unannotated' && !guard.hasOwnRule && guard.requirements.flat(2).length === 0;
}

function findInMutation(plan: DraftPlan, guard: FieldGuard): string[] {
  const unchecked = findUncheckedIds(plan, guard);
  if (unchecked.length > 0 || guard.byArg.length + guard.byVia.length > 0) return unchecked;
  return guard.byResult.map(
    (rule) =>
      `${guard.coordinate}: ${describeIdRule(rule)} hides the result after the mutation has run; use arg to stop it`,
  );
}

/** The mutation itself or, where it only groups others, as `orders` in `mutation { orders { cancel(id: 1) } }`, those. */
function mutationsUnder(plan: DraftPlan, group: FieldGuard, seen: readonly unknown[] = []): FieldGuard[] {
  const type = getNullableType(group.field.type);
  const isGroup =
    isObjectType(type) &&
    !type.getFields().id &&
    (group.field.args.length === 0 || groupName.test(type.name));
  if (!isGroup || isRootType(plan.schema, type) || seen.includes(type)) return [group];
  const unguarded = { ...group, requirements: [], byArg: [], byVia: [], byResult: [], resultTypes: [] };
  const members = Object.values(type.getFields()).map((field) => {
    const coordinate = `${type.name}.${field.name}`;
    const own = plan.fields.get(coordinate) ?? { ...unguarded, coordinate, field };
    return { ...own, requirements: [...own.requirements, ...group.requirements] };
  });
  const isCall = ({ field }: FieldGuard): boolean => field.args.length > 0;
  return [
    group,
    ...members.flatMap((member) => mutationsUnder(plan, member, [...seen, type])).filter(isCall),
  ];
}

/** The rules of the objects that an event is about: all that a payload holds, and all that an object cannot be without. */
function wrappedRules(plan: DraftPlan, type: GraphQLObjectType, path: readonly string[] = []): IdRule[] {
  if (path.length === maxWrapping) return [];
  const isPayload = path.length === 0 && !type.getFields().id;
  return Object.values(type.getFields()).flatMap((field) => {
    const held = getNamedType(field.type);
    const isPart = isPayload || (isNonNullType(field.type) && field.type.ofType === held);
    if (!isPart || !isObjectType(held) || isRootType(plan.schema, held)) return [];
    const rules = plan.types.get(held.name)?.byField ?? [];
    if (rules.length === 0) return wrappedRules(plan, held, [...path, field.name]);
    return rules.map((rule) => ({ ...rule, path: [...path, field.name, ...rule.path] }));
  });
}

/** An event is left out where its own object is hidden. One that only wraps a hidden object, or follows its id, arrives. */
function findInSubscription(plan: DraftPlan, guard: FieldGuard): string[] {
  const events = possibleTypes(plan.schema, guard.field.type).flatMap(
    ({ name }) => plan.types.get(name) ?? [],
  );
  const unscreened = events.filter((event) => resultRules(guard, event).length === 0);
  if (events.length > 0 && unscreened.length === 0) return [];
  const unchecked = findUncheckedIds(plan, guard);
  if (unchecked.length > 0) return unchecked;
  const isCheckedFirst = (rule: IdRule): boolean =>
    guard.byVia.length > 0 || guard.byArg.some((other) => other.kind === rule.kind);
  return unscreened.flatMap(({ type }) =>
    wrappedRules(plan, type)
      .filter((rule) => !isCheckedFirst(rule))
      .map(
        (rule) =>
          `${guard.coordinate}: it sends events about objects that the key may not see; add ${describeIdRule(rule)} to ${events.length > 1 ? type.name : 'it'}`,
      ),
  );
}

/** Where well-formed rules still let a caller do or learn what the schema's author is unlikely to have meant. */
export function findHoles(plan: DraftPlan, { problems, holes }: Findings): void {
  const { schema, options } = plan;
  for (const guard of plan.fields.values()) {
    if (guard.root === null || guard.isManagement) continue;
    const isMutation = guard.parent === schema.getMutationType();
    // Whoever opens unannotated fields on purpose is still told of a mutation among them.
    if (options.unannotated !== 'public' || isMutation) {
      for (const line of findUnannotated(plan, guard))
        (options.unannotated === 'error' ? problems : holes).add(line);
    }
    const isPublic = guard.root === 'public';
    // A public group may hold mutations that are not.
    const inMutations = (isMutation ? mutationsUnder(plan, guard) : [])
      .filter((it) => !isPublic || (it !== guard && it.requirements.length + idRulesOf(it).length > 0))
      .flatMap((it) => findInMutation(plan, it));
    const isSubscription = guard.parent === schema.getSubscriptionType();
    const inEvents = isSubscription && !isPublic ? findInSubscription(plan, guard) : [];
    const inEntities = isEntitiesField(guard) && inheritsNoScope(guard) ? findOpenEntities(plan, guard) : [];
    for (const line of [...inMutations, ...inEvents, ...inEntities])
      holes.add(underPrefix(line, plan.notation.prefix));
  }
}

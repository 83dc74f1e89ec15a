import { getNullableType, isNonNullType, isObjectType } from 'graphql';
import { type DraftPlan, type FieldGuard, isEntitiesField, resultRules } from './plan.js';
import { describeIdRule, type Findings } from './rules.js';
import { findWritesById } from './writes-by-id.js';

/** What a root field with no rule leaves open. */
export function findUnannotated(plan: DraftPlan, guard: FieldGuard): string[] {
  if (guard.root !== 'unannotated') return [];
  if (!isEntitiesField(guard))
    return [`${guard.coordinate}: a root field with no rule; add @auth or @public`];
  return [...plan.types.values()]
    .filter(
      ({ keyFields, requirements, byField }) =>
        keyFields.length > 0 && requirements.length + byField.length === 0,
    )
    .map(
      ({ coordinate }) =>
        `${coordinate}: any valid key can fetch this entity through _entities; put its rule on the type`,
    );
}

function findInMutation(plan: DraftPlan, guard: FieldGuard): string[] {
  const writes = findWritesById(plan, guard);
  if (writes.length > 0 || guard.byArg.length + guard.byVia.length > 0) return writes;
  return guard.byResult.map(
    (rule) =>
      `${guard.coordinate}: ${describeIdRule(rule)} hides the result after the mutation has run; use arg to stop it`,
  );
}

/** An event is left out where its own object is hidden. One that only wraps a hidden object arrives, as an error. */
function findInSubscription(plan: DraftPlan, guard: FieldGuard): string[] {
  const event = getNullableType(guard.field.type);
  const isChecked =
    guard.byArg.length + guard.byVia.length > 0 ||
    guard.resultTypes.some((type) => resultRules(guard, type).length > 0);
  if (isChecked || !isObjectType(event)) return [];
  return Object.values(event.getFields()).flatMap(({ name, type }) => {
    const wrapped =
      isNonNullType(type) && isObjectType(type.ofType) ? plan.types.get(type.ofType.name) : undefined;
    return (wrapped?.byField ?? []).map((rule) => {
      const cure = describeIdRule({ ...rule, path: [name, ...rule.path] });
      return `${guard.coordinate}: an event about a ${wrapped?.coordinate} that the key may not see still arrives, as an error; add ${cure}`;
    });
  });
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
    if (isMutation) for (const line of findInMutation(plan, guard)) holes.add(line);
    if (guard.parent === schema.getSubscriptionType())
      for (const line of findInSubscription(plan, guard)) holes.add(line);
  }
}

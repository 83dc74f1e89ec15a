import { getNamedType, type GraphQLInputType, isInputObjectType, isLeafType, isNonNullType } from 'graphql';
import { type FieldGuard, isEntitiesField, type Plan, type TypeGuard } from './plan.js';
import { isRootType } from './read-schema.js';
import type { Findings, IdRule } from './rules.js';

export function describeIdRule(rule: IdRule): string {
  const type = rule.kind === 'resource' ? `type: ${JSON.stringify(rule.type)}, ` : '';
  const unless =
    rule.kind === 'owner' && rule.unless.length > 0 ? `, unless: ${JSON.stringify(rule.unless)}` : '';
  return `@${rule.kind}(${type}${rule.by}: "${rule.path.join('.')}"${unless})`;
}

function argumentProblem({ field }: FieldGuard, { path: [first, ...rest] }: IdRule): string | null {
  let type: GraphQLInputType | undefined = field.args.find(({ name }) => name === first)?.type;
  for (const step of rest) {
    const named = getNamedType(type);
    type = isInputObjectType(named) ? named.getFields()[step]?.type : undefined;
  }
  if (!type) return 'the field has no such argument';
  return isLeafType(getNamedType(type)) ? null : 'the path ends at an input object, not at an id';
}

/** A property that the schema does not show may hold the id, so an unknown name is no error. It never opens anything. */
function checkFieldRules(
  coordinate: string,
  { type }: Pick<TypeGuard, 'type'>,
  rules: readonly IdRule[],
  { warnings }: Findings,
): void {
  for (const rule of rules.filter(({ path: [first = ''] }) => !type.getFields()[first])) {
    warnings.add(
      `${coordinate}: ${describeIdRule(rule)}: ${type.name} has no such field, so objects without such a property are denied`,
    );
  }
}

function checkRoot(guard: FieldGuard, plan: Omit<Plan, 'warnings'>, { problems, warnings }: Findings): void {
  const { unannotated } = plan.options;
  if (guard.byParent.length > 0)
    problems.add(`${guard.coordinate}: a root field that returns no object has no field to check; use arg`);
  if (guard.parent === plan.schema.getMutationType() && guard.byArg.length === 0) {
    for (const rule of guard.byResult) {
      warnings.add(
        `${guard.coordinate}: ${describeIdRule(rule)} hides the result after the mutation has run; use arg to stop it`,
      );
    }
  }
  if (guard.root !== 'unannotated' || unannotated === 'public') return;
  if (!isEntitiesField(guard)) {
    if (unannotated === 'error')
      problems.add(`${guard.coordinate}: a root field with no rule; add @auth or @public`);
    return;
  }
  for (const { coordinate, requirements, byField, keyFields } of plan.types.values()) {
    if (keyFields.length === 0 || requirements.length + byField.length > 0) continue;
    (unannotated === 'error' ? problems : warnings).add(
      `${coordinate}: any valid key can fetch this entity through _entities; put its rule on the type`,
    );
  }
}

function checkNullability(guard: FieldGuard, { warnings }: Findings): void {
  const canBeDenied = [guard.requirements, guard.byArg, guard.byParent].some((rules) => rules.length > 0);
  const alwaysGuardedType =
    guard.resultTypes.length > 0 && guard.resultTypes.every(({ requirements }) => requirements.length > 0);
  if (!guard.isManagement && isNonNullType(guard.field.type) && (canBeDenied || alwaysGuardedType)) {
    warnings.add(`${guard.coordinate}: it is non-null, so a denial nulls its parent too`);
  }
}

/** What is wrong with rules that are each well formed. */
export function findMistakes(plan: Omit<Plan, 'warnings'>, findings: Findings): void {
  for (const type of plan.types.values()) {
    if (type.byField.length > 0 && isRootType(plan.schema, type.type)) {
      findings.problems.add(`${type.coordinate}: a root type has no object to check by field; use arg`);
    }
    checkFieldRules(type.coordinate, type, type.byField, findings);
  }
  for (const guard of plan.fields.values()) {
    for (const rule of guard.byArg) {
      const problem = argumentProblem(guard, rule);
      if (problem) findings.problems.add(`${guard.coordinate}: ${describeIdRule(rule)}: ${problem}`);
    }
    checkFieldRules(guard.coordinate, { type: guard.parent }, guard.byParent, findings);
    for (const type of guard.resultTypes) checkFieldRules(guard.coordinate, type, guard.byResult, findings);
    if (guard.root) checkRoot(guard, plan, findings);
    // A denied mutation or subscription is refused whole, so only a query has other data to lose.
    const isQueryField =
      guard.root === 'guarded' &&
      guard.parent === plan.schema.getQueryType() &&
      !guard.field.name.startsWith('_');
    if (guard.root === null || isQueryField) checkNullability(guard, findings);
  }
}

import { getNamedType, type GraphQLNamedType, isLeafType, isNonNullType } from 'graphql';
import { isNearMiss } from '../access/spelling.js';
import { findLoader, takesIdsOf, typeAt } from './paths.js';
import type { DraftPlan, FieldGuard } from './plan.js';
import { isRootType, possibleTypes } from './read-schema.js';
import { describeIdRule, type Findings, type IdRule, objectPath, type ViaRule } from './rules.js';

function argumentProblem({ field }: FieldGuard, { path }: IdRule): string | null {
  const type = typeAt(field, path);
  if (!type) return 'the field has no such argument';
  return isLeafType(type) ? null : 'the path ends at an input object, not at an id';
}

function loaderProblem(plan: DraftPlan, { field }: FieldGuard, { path, via }: ViaRule): string | null {
  const loader = findLoader(plan.schema, via.name);
  if (typeof loader === 'string') return loader;
  const given = typeAt(field, path);
  if (!given || takesIdsOf(loader, given)) return null;
  return `the argument is of type ${given.name}, and "${via.name}" takes ${getNamedType(loader.argument.type).name}`;
}

/** A property that the schema does not show may hold the id, so an unknown name is no error. It never opens anything. */
function checkFieldName(
  coordinate: string,
  type: GraphQLNamedType,
  rule: IdRule,
  { warnings }: Findings,
): void {
  if (typeAt(type, objectPath(rule).slice(0, 1))) return;
  warnings.add(
    `${coordinate}: ${describeIdRule(rule)}: ${type.name} has no such field, so objects without such a property are denied`,
  );
}

function checkNullability(plan: DraftPlan, guard: FieldGuard, { warnings }: Findings): void {
  // A denied mutation or subscription is refused whole, so only a query has other data to lose.
  const isQueryField =
    guard.root === 'guarded' &&
    guard.parent === plan.schema.getQueryType() &&
    !guard.field.name.startsWith('_');
  if (guard.isManagement || !isNonNullType(guard.field.type) || (guard.root !== null && !isQueryField))
    return;
  const canBeDenied = [guard.requirements, guard.byArg, guard.byVia, guard.byParent].some(
    ({ length }) => length > 0,
  );
  const alwaysGuardedType =
    guard.resultTypes.length > 0 && guard.resultTypes.every(({ requirements }) => requirements.length > 0);
  if (canBeDenied || alwaysGuardedType) {
    warnings.add(`${guard.coordinate}: it is non-null, so a denial nulls its parent too`);
  }
}

function checkField(plan: DraftPlan, guard: FieldGuard, findings: Findings): void {
  const { coordinate } = guard;
  for (const rule of [...guard.byArg, ...guard.byVia]) {
    const problem =
      argumentProblem(guard, rule) ?? (rule.by === 'via' ? loaderProblem(plan, guard, rule) : null);
    if (problem) findings.problems.add(`${coordinate}: ${describeIdRule(rule)}: ${problem}`);
  }
  for (const rule of guard.byVia) {
    const loader = findLoader(plan.schema, rule.via.name);
    const [type, another] = typeof loader === 'string' ? [] : possibleTypes(plan.schema, loader.field.type);
    if (type && !another) checkFieldName(coordinate, type, rule, findings);
  }
  for (const rule of guard.byParent) checkFieldName(coordinate, guard.parent, rule, findings);
  for (const { type } of guard.resultTypes) {
    for (const rule of guard.byResult) checkFieldName(coordinate, type, rule, findings);
  }
  if (guard.root && guard.byParent.length > 0) {
    findings.problems.add(
      `${coordinate}: a root field that returns no object has no field to check; use arg`,
    );
  }
  checkNullability(plan, guard, findings);
}

/** A key that is restricted under one spelling would be unrestricted under the other. */
function checkSpellings(plan: DraftPlan, declared: readonly string[], { problems }: Findings): void {
  const names = [...new Set([...plan.resourceTypes, ...declared])];
  for (const [index, name] of names.entries()) {
    for (const other of names.slice(index + 1)) {
      if (!isNearMiss(name, other) || (declared.includes(name) && declared.includes(other))) continue;
      problems.add(
        `@resource: the types ${JSON.stringify(name)} and ${JSON.stringify(other)} look like two spellings of one; use one, or list both in the option resourceTypes`,
      );
    }
  }
}

/** What is wrong with rules that are each well formed. */
export function findMistakes(
  plan: DraftPlan,
  declaredResourceTypes: readonly string[],
  findings: Findings,
): void {
  for (const { coordinate, type, byField } of plan.types.values()) {
    if (byField.length > 0 && isRootType(plan.schema, type)) {
      findings.problems.add(`${coordinate}: a root type has no object to check by field; use arg`);
    }
    for (const rule of byField) checkFieldName(coordinate, type, rule, findings);
  }
  for (const guard of plan.fields.values()) checkField(plan, guard, findings);
  checkSpellings(plan, declaredResourceTypes, findings);
}

import { ancestry, argumentOf, lineage, rootHandlers, type Class, type Storage } from './metadata.js';
import { fitsInput, fitsType, isCharge, misplaced, type Rule } from '../decorators/rule.js';
import type { Rules } from './rules.js';

/** One class or member can play several roles. A rule must suit at least one of them. */
type Role = 'root' | 'field' | 'type' | 'input' | 'argument';

/** Throws for the first rule that stands where it would have no effect. */
export function checkPlaces(storage: Storage, rules: Rules): void {
  for (const rule of rules.all) {
    const roles = rolesOf(storage, rule);
    if (roles.length === 0) throw misplaced(rule, whyNoRole(rule));
    if (!roles.some((role) => suits(rule, role))) throw misplaced(rule, whyUnsuited(rule));
    if (
      rule.name === 'public' &&
      rule.fieldName === undefined &&
      !implementsRootField(storage, rule.target)
    ) {
      throw misplaced(
        rule,
        'it opens only methods of the class itself, and there are none. Mark those to open.',
      );
    }
  }
}

function implementsRootField(storage: Storage, target: Class): boolean {
  return rootHandlers(storage).some((it) => Object.hasOwn(target.prototype as object, it.methodName));
}

function suits(rule: Rule, role: Role): boolean {
  if (role === 'root' || fitsInput(rule)) return true;
  if (rule.name === 'public' || role === 'input') return false;
  return role === 'field' || (role === 'type' ? fitsType(rule) : rule.argument !== null);
}

function whyNoRole(rule: Rule): string {
  if (rule.parameterIndex !== undefined)
    return 'it is not an @Arg. Put the rule on the method or the @ArgsType class.';
  if (rule.fieldName !== undefined)
    return 'it is not a field, query, mutation or subscription of any schema.';
  return 'it is not a resolver, a type or the base class of one. Add @Resolver(), or remove the rule.';
}

function whyUnsuited(rule: Rule): string {
  if (rule.name === 'public')
    return 'only a query, a mutation, a subscription or their resolver class can be public.';
  if (isCharge(rule)) return 'it applies to a field. Put it on the field or its resolver.';
  return 'it cannot be checked there. Put it on the resolver, with `arg` as the path to the value.';
}

function rolesOf(storage: Storage, rule: Rule): Role[] {
  if (rule.parameterIndex !== undefined)
    return argumentNameOf(storage, rule) === undefined ? [] : ['argument'];
  const { target, fieldName } = rule;
  const onClass = fieldName === undefined;
  const handles = (it: { target: Class; methodName: string }): boolean =>
    onClass
      ? lineage(it.target).includes(target)
      : it.methodName === fieldName &&
        (lineage(it.target).includes(target) || lineage(target).includes(it.target));
  const holds = (it: { target: Class }): boolean => {
    const classes = ancestry(storage, it.target);
    if (!classes.includes(target)) return false;
    return (
      onClass || storage.fields.some((field) => field.name === fieldName && classes.includes(field.target))
    );
  };
  const roles: [Role, boolean][] = [
    ['root', rootHandlers(storage).some(handles)],
    ['field', storage.fieldResolvers.some((it) => it.kind === 'external' && handles(it))],
    ['field', onClass && storage.resolverClasses.some(holds)],
    [onClass ? 'type' : 'field', [...storage.objectTypes, ...storage.interfaceTypes].some(holds)],
    [onClass ? 'field' : 'argument', storage.argumentTypes.some(holds)],
    ['input', storage.inputTypes.some(holds)],
  ];
  return roles.filter(([, played]) => played).map(([role]) => role);
}

/** An override that repeats no parameter decorators keeps those of the method it overrides. */
export function argumentNameOf(storage: Storage, rule: Rule): string | undefined {
  const params = lineage(rule.target)
    .map((target) => storage.paramsCache.get(target)?.get(rule.fieldName ?? ''))
    .find(Boolean);
  const param = params?.find((it) => it.index === rule.parameterIndex);
  return param && argumentOf(param)?.name;
}

import { argumentRules, placeOnArguments, type Build } from './arguments.js';
import { lineage, type Class, type RootHandler } from './metadata.js';
import { needsKey, type Rule } from '../decorators/rule.js';
import { nameOf, withRules } from './rules.js';

const KEY_DIRECTIVES = new Set<unknown>(['auth', 'resource', 'owner', 'requiresScopes', 'authenticated']);

export function placeOnRootFields(build: Build): void {
  const { storage } = build;
  const place = <T extends RootHandler>(handlers: T[]): T[] =>
    handlers.map((it) => (build.resolvers.has(it.target) ? placeOnRootField(build, it, handlers) : it));
  storage.queries = place(storage.queries);
  storage.mutations = place(storage.mutations);
  storage.subscriptions = place(storage.subscriptions);
}

function placeOnRootField<T extends RootHandler>(build: Build, handler: T, handlers: T[]): T {
  const classes = lineage(handler.target);
  // A subclass may override a field by its name in the schema, from a method with another name.
  const versions = handlers.filter(
    (it) => it.schemaName === handler.schemaName && classes.includes(it.target),
  );
  if (versions.findLast((it) => it.target === handler.target) !== handler) return handler;
  const methods = versions.map((it) => it.methodName);
  const { onField, byName } = argumentRules(build, classes, methods);
  const rules = settlePublic(handler, classes, [
    ...build.rules.onMembers(classes, methods),
    ...onField,
    ...build.rules.onClasses(classes),
  ]);
  return {
    ...handler,
    directives: withRules(handler.directives, rules),
    params: placeOnArguments(build, { ...handler, name: handler.methodName }, byName),
  };
}

/**
 * `@Public` opens only the implementation that its author marked. Then the nearer declaration wins: a method's over
 * its class's, and a subclass's over its base's, except that a class never lifts the rule of a method.
 */
function settlePublic(handler: RootHandler, classes: Class[], rules: Rule[]): Rule[] {
  const implementer = classes.find((it) => Object.hasOwn(it.prototype as object, handler.methodName));
  const depth = (target: Class | undefined): number => (target ? classes.indexOf(target) : 0);
  const distance = (rule: Rule): number => depth(rule.target) * 2 + (rule.fieldName === undefined ? 1 : 0);
  const isOnResolverClass = (rule: Rule): boolean =>
    rule.fieldName === undefined && classes.includes(rule.target);
  const requirements = rules.filter(needsKey);
  const opener = rules.find((rule) => {
    if (rule.name !== 'public') return false;
    const isNearest = requirements.every(
      (it) => !classes.includes(it.target) || distance(it) > distance(rule),
    );
    if (!isOnResolverClass(rule)) return isNearest && depth(rule.target) <= depth(implementer);
    return (
      isNearest &&
      rule.target === implementer &&
      requirements.every(isOnResolverClass) &&
      !hasRawRule(handler)
    );
  });
  if (!opener) return rules.filter((it) => it.name !== 'public');
  // A rule that comes with the arguments stays beside it, for `protect` to report the contradiction.
  const isLifted = (rule: Rule): boolean =>
    classes.includes(rule.target) && rule.parameterIndex === undefined;
  return rules.filter((it) => (needsKey(it) ? !isLifted(it) : it.name !== 'public' || it === opener));
}

function hasRawRule({ directives = [], extensions }: RootHandler): boolean {
  const given: unknown = extensions?.directives;
  const names = Array.isArray(given)
    ? given.map((it: { name: string }) => it.name)
    : Object.keys(given ?? {});
  return [...directives.map(nameOf), ...names].some((name) => KEY_DIRECTIVES.has(name));
}

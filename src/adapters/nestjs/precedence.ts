/** Which rules stand, where those of a class, its methods and its subclasses meet on one field. */
import { type Element, usesOn } from '../../directives/uses.js';
import { type Class, lineage } from '../type-graphql/metadata.js';
import { isCharge, needsKey, type Rule } from '../decorators/rule.js';
import type { Handler } from './metadata.js';
import { type Prefix, ruleNameOf, toUse } from './rules.js';

const isOnClass = (rule: Rule): boolean => rule.fieldName === undefined;

/**
 * `@Public` opens only the implementation that its author marked. Then the nearer declaration wins: a method's over
 * its class's, and a subclass's over its base's, except that a class never lifts the rule of a method or of the SDL.
 */
export function settlePublic(
  { target, method }: Handler,
  rules: Rule[],
  field: Element,
  prefix: Prefix,
): Rule[] {
  const classes = lineage(target);
  const implementer = classes.find((it: Class) => Object.hasOwn(it.prototype as object, method));
  const distance = (rule: Rule): number => classes.indexOf(rule.target) * 2 + (isOnClass(rule) ? 1 : 0);
  const isLiftable = (rule: Rule): boolean =>
    needsKey(rule) && classes.includes(rule.target) && rule.parameterIndex === undefined;
  const hasOwnRule = usesOn(field).some((use) =>
    ['auth', 'resource', 'owner'].includes(ruleNameOf(use, prefix) ?? ''),
  );
  const isOpen = rules.some((rule) => {
    if (rule.name !== 'public' || rule.target !== implementer) return false;
    if (rules.some((it) => isLiftable(it) && distance(it) <= distance(rule))) return false;
    return (
      !isOnClass(rule) ||
      (!hasOwnRule && rules.filter(needsKey).every((it) => isOnClass(it) && isLiftable(it)))
    );
  });
  // A rule that comes with the arguments stays beside it, for `protect` to report the contradiction.
  return rules.filter((it) => (isOpen ? !isLiftable(it) : it.name !== 'public'));
}

/** Adds rules, nearest first, to an element. Requirements add up. A charge is made once, so the nearest one stands. */
export function withRules<Config extends Element>(element: Config, rules: Rule[], prefix: Prefix): Config {
  if (rules.length === 0) return element;
  const own = new Set(usesOn(element).map((use) => ruleNameOf(use, prefix)));
  const standing = rules.filter(
    (rule) =>
      !isCharge(rule) ||
      (rule === rules.find((it) => it.name === rule.name) && !(isOnClass(rule) && own.has(rule.name))),
  );
  const directives = [
    ...usesOn({ extensions: element.extensions }),
    ...standing.map((rule) => toUse(rule, prefix)),
  ];
  return { ...element, extensions: { ...element.extensions, directives } };
}

/** What type-graphql's and Nest's decorators have in common. */
import type { Class, Directive } from '../type-graphql/metadata.js';

export type RuleName =
  'auth' | 'resource' | 'owner' | 'public' | 'rateLimit' | 'credits' | 'cost' | 'listSize';

/** One use of a decorator. It is kept among type-graphql's directives, where `protect` can see it too. */
export interface Rule {
  name: RuleName;
  target: Class;
  fieldName?: string;
  parameterIndex?: number;
  directive: Directive;
  /** For a rule by `arg`, the argument at which its path begins. */
  argument: string | null;
  /** Tells `protect` that every build puts this rule where it belongs. */
  placed: true;
}

export const isRule = <T extends object>(entry: T): entry is T & Rule => 'placed' in entry;
export const needsKey = ({ name }: Rule): boolean =>
  name === 'auth' || name === 'resource' || name === 'owner';
export const isCharge = (rule: Rule): boolean => !needsKey(rule) && rule.name !== 'public';
/** Whether it can stand on an output type as a whole, and on an argument or an input field. */
export const fitsType = (rule: Rule): boolean => needsKey(rule) || rule.name === 'cost';
export const fitsInput = ({ name }: Rule): boolean => name === 'auth' || name === 'cost';

/** For `Rule.argument`. */
export function argumentIn(options: object): string | null {
  const { arg } = options as { arg?: unknown };
  if (arg === undefined) return null;
  return typeof arg === 'string' ? arg.replace(/\..*/s, '') : '';
}

export const cannotStandInInput =
  'a rule by `arg` cannot stand in an input. Put it on the method, with a path such as "input.ownerId".';

export function decoratorName(name: RuleName): string {
  return `@${name.charAt(0).toUpperCase()}${name.slice(1)}`;
}

export function misplaced(rule: Rule, reason: string): TypeError {
  const member = rule.fieldName === undefined ? '' : `.${rule.fieldName}`;
  const parameter = rule.parameterIndex === undefined ? '' : `parameter ${rule.parameterIndex + 1} of `;
  return new TypeError(`${decoratorName(rule.name)} on ${parameter}${rule.target.name}${member}: ${reason}`);
}

/** The values are left for `protect` to judge. Refused here is only what would reach it as a weaker rule. */
export function givenOptions(name: RuleName, options: unknown): object {
  const decorator = decoratorName(name);
  // A decorator used without its parentheses is handed a class or a prototype.
  if (
    typeof options !== 'object' ||
    !options ||
    Array.isArray(options) ||
    Object.hasOwn(options, 'constructor')
  )
    throw new TypeError(`${decorator} takes one object of options: ${decorator}({ ... }).`);
  const keys = Object.keys(options);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  if (given.length === 0 && keys.length > 0)
    throw new TypeError(`${decorator} was given undefined for ${keys.join(' and ')}.`);
  const unknown = keys.find((key) => !/^[A-Za-z]\w*$/.test(key));
  if (unknown !== undefined) throw new TypeError(`${decorator} has no option ${JSON.stringify(unknown)}.`);
  return Object.fromEntries(given);
}

/** Throws for a rule that stands outside the schema, or cannot stand beside those declared before it. */
export function assertPlace(
  rule: Rule,
  holder: object,
  member: string | symbol | undefined,
  earlier: readonly Rule[],
): void {
  if (typeof member === 'symbol' || (holder === rule.target && (member ?? rule.parameterIndex) !== undefined))
    throw misplaced(rule, 'a static member, a symbol or a constructor parameter is no part of the schema.');
  for (const other of earlier.filter(
    ({ target, fieldName }) => target === rule.target && fieldName === rule.fieldName,
  )) {
    if (other.name === rule.name && other.parameterIndex === rule.parameterIndex && isCharge(rule))
      throw misplaced(rule, 'it is given twice. Keep one.');
    if ([rule, other].some(needsKey) && [rule.name, other.name].includes('public'))
      throw misplaced(rule, `it contradicts ${decoratorName(other.name)} in the same place. Keep one.`);
  }
}

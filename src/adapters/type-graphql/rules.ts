import type { Class, Directive, Storage } from './metadata.js';

export type RuleName =
  'auth' | 'resource' | 'owner' | 'public' | 'rateLimit' | 'credits' | 'cost' | 'listSize';

/** One use of a decorator. It is kept among type-graphql's directives, where `protect` can see it too. */
export interface Rule {
  name: RuleName;
  target: Class;
  fieldName?: string;
  parameterIndex?: number;
  directive: Directive;
  byArgument: boolean;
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

export function decoratorName(name: RuleName): string {
  return `@${name.charAt(0).toUpperCase()}${name.slice(1)}`;
}

export function misplaced(rule: Rule, reason: string): TypeError {
  const member = rule.fieldName === undefined ? '' : `.${rule.fieldName}`;
  const parameter = rule.parameterIndex === undefined ? '' : `parameter ${rule.parameterIndex + 1} of `;
  return new TypeError(`${decoratorName(rule.name)} on ${parameter}${rule.target.name}${member}: ${reason}`);
}

/** The rules of one build, by where they were declared. */
export class Rules {
  readonly all: Rule[];
  readonly #byClass = new Map<Class, Rule[]>();

  constructor(storage: Storage) {
    const entries = [...storage.classDirectives, ...storage.fieldDirectives, ...storage.argumentDirectives];
    // Decorators run from the bottom up.
    this.all = entries.filter(isRule).reverse();
    for (const rule of this.all) this.#byClass.set(rule.target, [...this.#of(rule.target), rule]);
  }

  onClasses(classes: Class[]): Rule[] {
    return classes.flatMap((it) => this.#of(it).filter((rule) => rule.fieldName === undefined));
  }

  onMembers(classes: Class[], names: string[]): Rule[] {
    return this.#within(classes, names).filter((rule) => rule.parameterIndex === undefined);
  }

  onParameters(classes: Class[], names: string[]): Rule[] {
    return this.#within(classes, names).filter((rule) => rule.parameterIndex !== undefined);
  }

  #within(classes: Class[], names: string[]): Rule[] {
    return classes.flatMap((it) => this.#of(it).filter((rule) => names.includes(rule.fieldName ?? '')));
  }

  #of(target: Class): Rule[] {
    return this.#byClass.get(target) ?? [];
  }
}

/**
 * Adds rules, nearest first, to an element's own directives. Requirements add up. A charge is made once, so the
 * nearest one stands, and a class's default gives way to a raw directive.
 */
export function withRules(own: Directive[] | undefined, rules: Rule[]): Directive[] {
  const directives = [...(own ?? [])];
  const charges = new Set<RuleName>();
  for (const rule of rules) {
    if (isCharge(rule)) {
      if (charges.has(rule.name)) continue;
      charges.add(rule.name);
      if (rule.fieldName === undefined && directives.some((it) => nameOf(it) === rule.name)) continue;
    }
    if (!directives.some((it) => it.nameOrDefinition === rule.directive.nameOrDefinition)) {
      directives.push(rule.directive);
    }
  }
  return directives;
}

export function nameOf(directive: Directive): string | undefined {
  return /\w+/.exec(directive.nameOrDefinition)?.[0];
}

import { isCharge, isRule, type Rule, type RuleName } from '../decorators/rule.js';
import type { Class, Directive, Storage } from './metadata.js';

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

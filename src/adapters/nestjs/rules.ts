import { type ObjectTypeDefinitionNode, parse } from 'graphql';
import { withPrefix } from '../../directives/notation.js';
import { type Element, type Use, usesOn } from '../../directives/uses.js';
import type { Class } from '../type-graphql/metadata.js';
import { argumentIn, type Rule, type RuleName } from '../decorators/rule.js';
import { metadataOf } from './metadata.js';

/** Keyscope's own. A `@cost` or `@listSize` that the host wrote itself may be meant for something else. */
const ruleNames: RuleName[] = ['auth', 'resource', 'owner', 'public', 'rateLimit', 'credits'];

/** The `directivePrefix` of the schema that the rules are for. */
export type Prefix = string | undefined;

/** Federation's two are requirements, and go wherever `@auth` does. */
export function ruleNameOf({ name }: Use, prefix: Prefix): RuleName | undefined {
  if (name === 'requiresScopes' || name === 'authenticated') return 'auth';
  return ruleNames.find((it) => withPrefix(it, prefix) === name);
}

/** Every use of Keyscope's decorators, by its class. */
export const declared = new Map<Class, Rule[]>();

type Place = Pick<Rule, 'target' | 'fieldName' | 'parameterIndex'>;

/** With no `directive`, it is a decorator's. */
export function makeRule(name: RuleName, args: object, place: Place, directive = ''): Rule {
  const argument = argumentIn(args);
  return { ...place, name, directive: { nameOrDefinition: directive, args }, argument, placed: true };
}

export function toUse({ name, directive }: Rule, prefix: Prefix): Use {
  const written = ruleNames.includes(name) ? withPrefix(name, prefix) : name;
  return { name: directive.nameOrDefinition || written, args: directive.args };
}

/** Those that the host wrote with Nest's `@Directive` and `@Extensions`, which Nest drops in many places. */
function rawRulesOf(target: Class, prefix: Prefix): Rule[] {
  const { classDirectives, fieldDirectives, classExtensions, fieldExtensions } = metadataOf(target);
  const written: { sdl?: string; value?: Element['extensions']; fieldName?: string }[] = [
    ...classDirectives.getAll(),
    ...fieldDirectives.getAll(),
    ...classExtensions.getAll(),
    ...fieldExtensions.getAll(),
  ];
  return written.flatMap(({ sdl, value, fieldName }) => {
    const astNode = sdl ? (parse(`type T ${sdl}`).definitions[0] as ObjectTypeDefinitionNode) : null;
    return usesOn({ astNode, extensions: value }).flatMap((use) => {
      const name = ruleNameOf(use, prefix);
      if (!name) return [];
      const rule = makeRule(name, {}, { target, fieldName }, use.name);
      // As written, for `protect` to judge.
      rule.directive.args = use.args as object;
      return rule;
    });
  });
}

/** The rules of one schema's classes, and which of them have found a place in it. */
export class Rules {
  readonly prefix: Prefix;
  readonly #byClass = new Map<Class, Rule[]>();
  readonly #used = new Set<Rule>();

  constructor(prefix: Prefix) {
    this.prefix = prefix;
  }

  of(target: Class): Rule[] {
    const rules = this.#byClass.get(target) ?? [
      ...(declared.get(target) ?? []),
      ...rawRulesOf(target, this.prefix),
    ];
    this.#byClass.set(target, rules);
    return rules;
  }

  onClasses(classes: Class[]): Rule[] {
    return classes.flatMap((it) => this.of(it)).filter((it) => it.fieldName === undefined);
  }

  /** Those on the members' parameters too. */
  onMembers(classes: Class[], members: string[]): Rule[] {
    return classes.flatMap((it) => this.of(it)).filter((it) => members.includes(it.fieldName ?? ''));
  }

  use(rules: Rule[]): Rule[] {
    for (const rule of rules) this.#used.add(rule);
    return rules;
  }

  unused(classes: Class[]): Rule[] {
    return [...new Set(classes)].flatMap((it) => this.of(it)).filter((it) => !this.#used.has(it));
  }
}

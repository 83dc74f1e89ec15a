import { getMetadataStorage } from 'type-graphql';
import { decoratorMark } from '../../directives/uses.js';
import { placeRulesInEveryBuild } from './build-hook.js';
import type { Class } from './metadata.js';
import { decoratorName, isCharge, isRule, misplaced, needsKey, type Rule, type RuleName } from './rules.js';

export type RuleDecorator = ClassDecorator & MethodDecorator & PropertyDecorator & ParameterDecorator;

export function declareRule(name: RuleName, options: object): RuleDecorator {
  const directive = { nameOrDefinition: printDirective(name, options) + decoratorMark, args: {} };
  const byArgument = 'arg' in options && options.arg !== undefined;
  return (holder: object, member?: string | symbol, position?: unknown): void => {
    const target: Class = typeof holder === 'function' ? holder : holder.constructor;
    const parameterIndex = typeof position === 'number' ? position : undefined;
    const fieldName = member?.toString();
    const rule: Rule = { name, target, fieldName, parameterIndex, directive, byArgument, placed: true };
    if (typeof member === 'symbol' || (holder === target && (member ?? parameterIndex) !== undefined)) {
      throw misplaced(rule, 'a static member, a symbol or a constructor parameter is no part of the schema.');
    }
    record(rule);
  };
}

function record(rule: Rule): void {
  const storage = getMetadataStorage();
  placeRulesInEveryBuild(storage);
  const entries: object[] =
    rule.parameterIndex !== undefined
      ? storage.argumentDirectives
      : rule.fieldName !== undefined
        ? storage.fieldDirectives
        : storage.classDirectives;
  for (const other of entries.filter(isRule)) {
    if (other.target !== rule.target || other.fieldName !== rule.fieldName) continue;
    if (other.name === rule.name && isCharge(rule)) throw misplaced(rule, 'it is given twice. Keep one.');
    if ([rule, other].some(needsKey) && [rule, other].some((it) => it.name === 'public')) {
      throw misplaced(rule, `it contradicts ${decoratorName(other.name)} in the same place. Keep one.`);
    }
  }
  entries.push(rule);
}

/** The values are left for `protect` to judge. Refused here is only what would print as a weaker rule. */
function printDirective(name: RuleName, options: unknown): string {
  // A decorator used without its parentheses is handed a class or a prototype.
  if (
    typeof options !== 'object' ||
    !options ||
    Array.isArray(options) ||
    Object.hasOwn(options, 'constructor')
  ) {
    throw new TypeError(
      `${decoratorName(name)} takes one object of options: ${decoratorName(name)}({ ... }).`,
    );
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const keys = Object.keys(options);
  if (given.length === 0 && keys.length > 0) {
    throw new TypeError(`${decoratorName(name)} was given undefined for ${keys.join(' and ')}.`);
  }
  const unknown = keys.find((key) => !/^[A-Za-z]\w*$/.test(key));
  if (unknown !== undefined)
    throw new TypeError(`${decoratorName(name)} has no option ${JSON.stringify(unknown)}.`);
  // JSON's strings, numbers and lists are GraphQL's too.
  const args = given.map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
  return args.length > 0 ? `@${name}(${args.join(', ')})` : `@${name}`;
}

import { getMetadataStorage } from 'type-graphql';
import { decoratorMark } from '../../directives/uses.js';
import { placeRulesInEveryBuild } from './build-hook.js';
import type { Class } from './metadata.js';
import {
  argumentIn,
  assertPlace,
  givenOptions,
  isRule,
  type Rule,
  type RuleName,
} from '../decorators/rule.js';

export type RuleDecorator = ClassDecorator & MethodDecorator & PropertyDecorator & ParameterDecorator;

export function declareRule(name: RuleName, options: object): RuleDecorator {
  const directive = { nameOrDefinition: printDirective(name, options) + decoratorMark, args: {} };
  const argument = argumentIn(options);
  return (holder: object, member?: string | symbol, position?: unknown): void => {
    const target: Class = typeof holder === 'function' ? holder : holder.constructor;
    const parameterIndex = typeof position === 'number' ? position : undefined;
    const fieldName = member?.toString();
    const rule: Rule = { name, target, fieldName, parameterIndex, directive, argument, placed: true };
    const entries = entriesFor(rule);
    assertPlace(rule, holder, member, entries.filter(isRule));
    entries.push(rule);
  };
}

/** The list of type-graphql's that a rule belongs in. */
function entriesFor({ parameterIndex, fieldName }: Rule): object[] {
  const storage = getMetadataStorage();
  placeRulesInEveryBuild(storage);
  if (parameterIndex !== undefined) return storage.argumentDirectives;
  return fieldName === undefined ? storage.classDirectives : storage.fieldDirectives;
}

function printDirective(name: RuleName, options: unknown): string {
  // JSON's strings, numbers and lists are GraphQL's too.
  const args = Object.entries(givenOptions(name, options)).map(
    ([key, value]) => `${key}: ${JSON.stringify(value)}`,
  );
  return args.length > 0 ? `@${name}(${args.join(', ')})` : `@${name}`;
}

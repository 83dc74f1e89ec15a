/** What would guard nothing, and so fails the start. */
import { KeyscopeError } from '../../errors.js';
import { type Class, lineage } from '../type-graphql/metadata.js';
import { cannotStandInInput, misplaced, type Rule } from '../decorators/rule.js';
import { isRouteGuard } from './guard.js';
import {
  ancestry,
  argumentTypes,
  handlersOf,
  inputTypes,
  isResolverClass,
  metadataOf,
  methodsOf,
  outputTypes,
} from './metadata.js';
import { declared, type Prefix, Rules } from './rules.js';

function whyLost({ name, target, fieldName, parameterIndex, argument }: Rule): string {
  if (parameterIndex !== undefined)
    return "it needs @Args('name') beside it, and only a field can be checked by `field`.";
  if (name === 'public')
    return 'only a query, a mutation, a subscription or their resolver class can be public.';
  const { inputType, argumentType } = metadataOf(target);
  if (argument !== null && (inputType ?? argumentType)) return cannotStandInInput;
  const what = fieldName === undefined ? 'this class' : 'this member';
  return `${what} gives the schema nothing that it could guard. Put it on a resolver's method, or on a field.`;
}

function fail(problems: string[]): void {
  if (problems.length === 0) return;
  throw new KeyscopeError(
    'INVALID_SCHEMA',
    `These rules would guard nothing:\n${problems.map((it) => `- ${it}`).join('\n')}`,
  );
}

/** For one schema. Nest runs no guard on a field resolver, so `requireApiKey` is no way to guard a resolver. */
export function assertNoneLost(lost: Rule[], providers: Class[]): void {
  const hasRouteGuard = (code: object): boolean =>
    ((Reflect.getMetadata('__guards__', code) ?? []) as unknown[]).some(isRouteGuard);
  const misguarded = providers
    .filter((it) => handlersOf(it).length > 0)
    .filter(
      (it) =>
        hasRouteGuard(it) ||
        lineage(it)
          .flatMap(methodsOf)
          .some(([, code]) => hasRouteGuard(code)),
    );
  fail([
    ...lost.map((rule) => misplaced(rule, whyLost(rule)).message),
    ...misguarded.map(({ name }) => `requireApiKey on ${name}: it is for controllers. Use @Auth.`),
  ]);
}

/** For the classes that are in no schema. A resolver or a type that this app leaves out is no mistake. */
export function assertNoStrayRules(providers: Class[], controllers: Class[], prefix: Prefix): void {
  const rules = new Rules(prefix);
  const ofControllers = controllers.flatMap(lineage);
  const types = [...outputTypes(), ...inputTypes(), ...argumentTypes()].flatMap(({ target }) =>
    ancestry(target),
  );
  const resolvers = [...providers, ...declared.keys()].filter(isResolverClass).flatMap(lineage);
  const known = new Set([...types, ...resolvers, ...ofControllers]);
  const strays = [...declared].flatMap(([target, own]) => (known.has(target) ? [] : own));
  fail([
    ...rules
      .unused(ofControllers)
      .map((rule) => misplaced(rule, 'a controller takes @UseGuards(requireApiKey(needs)).').message),
    ...strays.map(
      (rule) => misplaced(rule, 'it is not a resolver, a GraphQL type or the base class of one.').message,
    ),
  ]);
}

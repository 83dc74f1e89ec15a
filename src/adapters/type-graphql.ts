/**
 * Keyscope's directives as type-graphql decorators. Unlike `@Directive`, they hold on resolver classes, argument
 * classes and field resolvers, and follow inheritance.
 */
import 'reflect-metadata';
import { declareRule, type RuleDecorator } from './type-graphql/declare-rule.js';

/**
 * Needs all of `scopes` and at least one of `anyScopes`. With neither, any valid key passes.
 *
 * ```ts
 * @Auth({ scopes: ['orders:read'] })
 * @Resolver(() => Order)
 * class OrderResolver {}
 * ```
 */
export function Auth(
  options: { scopes?: readonly string[]; anyScopes?: readonly string[] } = {},
): RuleDecorator {
  return declareRule('auth', options);
}

/** Needs access to a resource. Its id comes from an argument (`arg`, a dotted path) or from the object (`field`). */
export function Resource(options: { type: string } & IdSource): RuleDecorator {
  return declareRule('resource', options);
}

/** Needs the key's `ownerId` to equal the value at `arg` or `field`, unless the key has one of the `unless` scopes. */
export function Owner(options: { unless?: readonly string[] } & IdSource): RuleDecorator {
  return declareRule('owner', options);
}

/**
 * Opens a query, mutation or subscription to callers with no key. On a resolver class it opens those that the class
 * itself implements and that have no rule of their own. It never passes to a subclass's methods.
 */
export function Public(): ClassDecorator & MethodDecorator {
  return declareRule('public', {});
}

/** A limit per key on this field. On a resolver class it is the default for each of its fields. */
export function RateLimit(options: { limit: number; windowSeconds: number }): MemberOrClassDecorator {
  return declareRule('rateLimit', options);
}

/** Credits spent each time an operation selects this field. On a resolver class it is the default for each field. */
export function Credits(options: { cost: number }): MemberOrClassDecorator {
  return declareRule('credits', options);
}

/** What one value weighs in a query's cost, on a type, a field or an argument. It needs the option `cost`. */
export function Cost(options: { weight: number }): RuleDecorator {
  return declareRule('cost', options);
}

/** How many items a list holds: the value of one of `slicingArguments`, or else `assumedSize`. */
export function ListSize(options: {
  assumedSize?: number;
  slicingArguments?: readonly string[];
  sizedFields?: readonly string[];
  requireOneSlicingArgument?: boolean;
}): MethodDecorator & PropertyDecorator {
  return declareRule('listSize', options);
}

type IdSource =
  | { arg: string; via?: never; field?: never }
  | { arg?: never; via?: never; field: string }
  /** The query field `via` loads the object that `arg` names, and `field` is checked on it before the resolver runs. */
  | { arg: string; via: string; field: string; optional?: boolean };
type MemberOrClassDecorator = ClassDecorator & MethodDecorator & PropertyDecorator;

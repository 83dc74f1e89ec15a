/** Keyscope's directives as Nest decorators. Unlike `@Directive`, they hold wherever they stand, or fail the start. */
import type * as shared from '../type-graphql.js';
import { assertPlace, givenOptions, type RuleName } from '../decorators/rule.js';
import { declared, makeRule } from './rules.js';

type MemberOrClassDecorator = ClassDecorator & MethodDecorator & PropertyDecorator;
type RuleDecorator = MemberOrClassDecorator & ParameterDecorator;

function declare(name: RuleName, options: unknown): RuleDecorator {
  const args = givenOptions(name, options);
  return (holder: object, member?: string | symbol, position?: unknown): void => {
    const target = typeof holder === 'function' ? holder : holder.constructor;
    const parameterIndex = typeof position === 'number' ? position : undefined;
    const rule = makeRule(name, args, { target, fieldName: member?.toString(), parameterIndex });
    const others = declared.get(target) ?? [];
    assertPlace(rule, holder, member, others);
    // Decorators run from the bottom up.
    declared.set(target, [rule, ...others]);
  };
}

/**
 * Needs all of `scopes` and at least one of `anyScopes`. With neither, any valid key passes.
 *
 * ```ts
 * @Auth({ scopes: ['orders:read'] })
 * @Resolver(() => Order)
 * class OrderResolver {}
 * ```
 */
export function Auth(options: Parameters<typeof shared.Auth>[0] = {}): RuleDecorator {
  return declare('auth', options);
}

/** Needs access to a resource. Its id comes from an argument (`arg`, a dotted path) or from the object (`field`). */
export function Resource(options: Parameters<typeof shared.Resource>[0]): RuleDecorator {
  return declare('resource', options);
}

/** Needs the key's `ownerId` to equal the value at `arg` or `field`, unless the key has one of the `unless` scopes. */
export function Owner(options: Parameters<typeof shared.Owner>[0]): RuleDecorator {
  return declare('owner', options);
}

/**
 * Opens a query, mutation or subscription to callers with no key. On a resolver class it opens those that the class
 * itself implements and that have no rule of their own. It never passes to a subclass's methods.
 */
export function Public(): ClassDecorator & MethodDecorator {
  return declare('public', {});
}

/** A limit per key on this field. On a resolver class it is the default for each of its fields. */
export function RateLimit(options: Parameters<typeof shared.RateLimit>[0]): MemberOrClassDecorator {
  return declare('rateLimit', options);
}

/** Credits spent each time an operation selects this field. On a resolver class it is the default for each field. */
export function Credits(options: Parameters<typeof shared.Credits>[0]): MemberOrClassDecorator {
  return declare('credits', options);
}

/** What one value weighs in a query's cost, on a type, a field or an argument. It needs the option `cost`. */
export function Cost(options: Parameters<typeof shared.Cost>[0]): RuleDecorator {
  return declare('cost', options);
}

/** How many items a list holds: the value of one of `slicingArguments`, or else `assumedSize`. */
export function ListSize(
  options: Parameters<typeof shared.ListSize>[0],
): MethodDecorator & PropertyDecorator {
  return declare('listSize', options);
}

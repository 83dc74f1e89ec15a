import { getNamedType, type GraphQLOutputType, isAbstractType } from 'graphql';
import type { Refusal } from '../authentication/refusal.js';
import { all, type MaybePromise, andThen } from '../maybe-promise.js';
import { idDenial, isExempt, permits, type Resolution, valueAt } from './ids.js';
import { type Operation, toGraphQLError } from './operation.js';
import type { FieldGuard, TypeGuard } from './plan.js';
import { Hidden, Screen } from './results.js';

type Representation = Readonly<Record<string, unknown>>;

const maxErrors = 10;

/** The object types that a representation can stand for: its own, or those of an entity interface. */
function typesOf({ plan }: Operation, { __typename }: Representation): TypeGuard[] {
  const named = typeof __typename === 'string' ? plan.schema.getType(__typename) : undefined;
  const types = isAbstractType(named) ? plan.schema.getPossibleTypes(named) : named ? [named] : [];
  return types.flatMap(({ name }) => plan.types.get(name) ?? []);
}

/** What the representation alone shows, before any reference resolver runs. */
function check(operation: Operation, type: TypeGuard, representation: Representation): Refusal | null {
  const { session } = operation;
  const failed = type.byField.find((rule) => {
    const id = type.keyFields.includes(rule.path[0] ?? '') ? valueAt(representation, rule.path) : undefined;
    return id !== undefined && !isExempt(session, rule) && !permits(session, rule, id);
  });
  return operation.checkScopes(type) ?? (failed ? idDenial(session, failed, type.coordinate) : null);
}

/**
 * The caller writes the representation, and many reference resolvers return it as the object. So a field that a rule
 * reads is taken out unless it is part of a key: otherwise a caller could name itself as the owner of anything.
 */
function withoutClaims(
  operation: Operation,
  types: readonly TypeGuard[],
  representation: Representation,
): Representation {
  const claims = types.flatMap(({ type, byField, keyFields }) => {
    const ofFields = Object.keys(type.getFields()).flatMap(
      (name) => operation.plan.fields.get(`${type.name}.${name}`)?.byParent ?? [],
    );
    return [...byField, ...ofFields]
      .filter((rule) => !isExempt(operation.session, rule))
      .map(({ path: [name = ''] }) => name)
      .filter((name) => !keyFields.includes(name));
  });
  return Object.fromEntries(Object.entries(representation).filter(([name]) => !claims.includes(name)));
}

/** Federation's `_entities`. Its answer must line up with its representations, so a denied one is null, not left out. */
export function resolveEntities(
  operation: Operation,
  guard: FieldGuard,
  representations: readonly Representation[],
  resolve: (representations: readonly Representation[]) => unknown,
  at: Resolution,
): MaybePromise<unknown[]> {
  const enforced = operation.enforces(guard);
  const asked = representations.map((representation) => {
    if (!enforced) return representation;
    const types = typesOf(operation, representation);
    const [refusal, ...others] = types.map((type) => check(operation, type, representation));
    return refusal && !others.includes(null)
      ? new Hidden(refusal)
      : withoutClaims(operation, types, representation);
  });
  const allowed = asked.filter((item): item is Representation => !(item instanceof Hidden));

  let errors = 0;
  const toResult = (item: unknown): unknown => {
    if (!(item instanceof Hidden)) return item;
    operation.reportDenial(item.refusal, guard.coordinate);
    return errors++ < maxErrors ? toGraphQLError(item.refusal) : null;
  };
  const screen = new Screen(operation, guard, at);
  const entityType = getNamedType(at.info.returnType) as GraphQLOutputType;
  return andThen(resolve(allowed), (found) => {
    const entities = (found as Iterable<unknown>)[Symbol.iterator]();
    const items = asked.map((item) =>
      item instanceof Hidden ? item : screen.item(entities.next().value, entityType),
    );
    return andThen(all(items), (screened) => screened.map(toResult));
  });
}

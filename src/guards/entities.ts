import { getNamedType, type GraphQLOutputType, isAbstractType } from 'graphql';
import type { Refusal } from '../refusal.js';
import { all, type MaybePromise, andThen } from '../maybe-promise.js';
import { type FieldSet, pickFields } from '../directives/field-sets.js';
import { bindingRules, failsForAnyId, idDenial, permits, valueAt } from '../operations/id-rules.js';
import type { Resolution } from './ids.js';
import type { Operation } from '../operations/operation.js';
import { type Execution, maxErrorsPerSelection, toGraphQLError } from './execution.js';
import type { FieldGuard, TypeGuard } from '../directives/plan.js';
import { requiredFields } from './required-fields.js';
import { Hidden, Screen } from './results.js';

type Representation = Readonly<Record<string, unknown>>;

/** The object types that a representation can stand for: its own, or those of an entity interface. */
function typesOf({ plan }: Operation, { __typename }: Representation): TypeGuard[] {
  const named = typeof __typename === 'string' ? plan.schema.getType(__typename) : undefined;
  const types = isAbstractType(named) ? plan.schema.getPossibleTypes(named) : named ? [named] : [];
  return types.flatMap(({ name }) => plan.types.get(name) ?? []);
}

/** The first key that the representation gives in full. A second one could name another object. */
function keyOf(types: readonly TypeGuard[], representation: Representation): FieldSet {
  const isGiven = (key: FieldSet): boolean => key.every(([name]) => representation[name] !== undefined);
  const keys = types.flatMap((type) => type.keys);
  return keys.find(isGiven) ?? keys[0] ?? [];
}

/** What the representation alone shows, before any reference resolver runs. */
function check(operation: Operation, type: TypeGuard, key: unknown): Refusal | null {
  const { caller } = operation;
  const failed = bindingRules(caller, type.byField).find((rule) => {
    const id = valueAt(key, rule.path);
    return id === undefined ? failsForAnyId(caller, rule) : !permits(caller, rule, id);
  });
  return operation.checkScopes(type) ?? (failed ? idDenial(caller, failed, type.coordinate) : null);
}

/**
 * The caller writes the representation, and many reference resolvers return it as the object. So where rules read
 * objects, it is cut down to what a router would send: otherwise a caller could name itself as the owner of anything.
 */
function screenRepresentation(operation: Operation, representation: Representation): Representation | Hidden {
  const types = typesOf(operation, representation);
  const key = keyOf(types, representation);
  const given = pickFields(representation, key);
  const [refusal, ...others] = types.map((type) => check(operation, type, given));
  if (refusal && !others.includes(null)) return new Hidden(refusal);
  if (!operation.plan.readsObjects) return representation;
  return pickFields(representation, [...key, ...requiredFields(operation, types, key)]) as Representation;
}

/** Federation's `_entities`. Its answer must line up with its representations, so a denied one is null, not left out. */
export function resolveEntities(
  execution: Execution,
  guard: FieldGuard,
  representations: readonly Representation[],
  resolve: (representations: readonly Representation[]) => unknown,
  at: Resolution,
): MaybePromise<unknown[]> {
  const { operation } = execution;
  const asked = operation.enforces(guard)
    ? representations.map((representation) => screenRepresentation(operation, representation))
    : representations;
  const allowed = asked.filter((item): item is Representation => !(item instanceof Hidden));

  let errors = 0;
  const toResult = (item: unknown): unknown => {
    if (!(item instanceof Hidden)) return item;
    execution.reportDenial(item.refusal, guard.coordinate);
    return errors++ < maxErrorsPerSelection ? toGraphQLError(item.refusal) : null;
  };
  const screen = new Screen(execution, guard, at);
  const entityType = getNamedType(at.info.returnType) as GraphQLOutputType;
  return andThen(resolve(allowed), (found) => {
    const entities = (found as Iterable<unknown>)[Symbol.iterator]();
    const items = asked.map((item) =>
      item instanceof Hidden ? item : screen.item(entities.next().value, entityType),
    );
    return andThen(all(items), (screened) => screened.map(toResult));
  });
}

import { getNullableType, type GraphQLOutputType, isListType, locatedError } from 'graphql';
import { refuse, type Refusal } from '../refusal.js';
import { all, attempt, isPromise, type MaybePromise, andThen } from '../maybe-promise.js';
import { type FieldGuard, resultRules, type TypeGuard } from '../directives/plan.js';
import { bindingRules, idDenial } from '../operations/id-rules.js';
import type { Operation } from '../operations/operation.js';
import type { Execution } from './execution.js';
import { findFailedRule, readStep, type Resolution, typeNameOf } from './ids.js';

/** Stands where an object was that the caller may not see. */
export class Hidden {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    this.refusal = refusal;
  }
}

function canHide(operation: Operation, guard: FieldGuard, type: TypeGuard): boolean {
  return (
    operation.checkScopes(type) !== null ||
    bindingRules(operation.caller, resultRules(guard, type)).length > 0
  );
}

/** Whether anything that the field returns could be hidden from this caller. */
export function needsScreening(operation: Operation, guard: FieldGuard): boolean {
  return guard.resultTypes.some((type) => canHide(operation, guard, type) || nodeToScreen(operation, type));
}

/** The guard of an edge's `node`, if a node could be hidden from this caller. */
function nodeToScreen(operation: Operation, { node }: TypeGuard): FieldGuard | undefined {
  const guard = node === null ? undefined : operation.plan.fields.get(node);
  return guard?.resultTypes.some((type) => canHide(operation, guard, type)) ? guard : undefined;
}

/** Checks the objects that one call of a resolver returned. */
export class Screen {
  /** Whether a row has been left out of a list. */
  hasHiddenRows = false;
  readonly #execution: Execution;
  readonly #guard: FieldGuard;
  readonly #at: Resolution;

  constructor(execution: Execution, guard: FieldGuard, at: Resolution) {
    this.#execution = execution;
    this.#guard = guard;
    this.#at = at;
  }

  /**
   * The value without the objects that the caller may not see, or `Hidden` if it is one itself. A list that has as many
   * `places` as ids were asked for keeps a null for each, as it does for an id that names nothing.
   */
  value(value: unknown, declared: GraphQLOutputType, places?: number): MaybePromise<unknown> {
    if (isPromise(value)) return value.then((settled) => this.value(settled, declared, places));
    if (value === null || value === undefined || value instanceof Error) return value;
    const type = getNullableType(declared);
    if (!isListType(type)) {
      return andThen(this.#check(value, type, true), (refusal) =>
        refusal && this.#execution.isEnforced(refusal, this.#guard) ? new Hidden(refusal) : value,
      );
    }
    if (typeof value === 'object' && Symbol.iterator in value) {
      const items = Array.from(value as Iterable<unknown>, (item) => this.item(item, type.ofType));
      return andThen(all(items), (screened) => {
        const visible = screened.filter((item) => !(item instanceof Hidden));
        this.hasHiddenRows ||= visible.length < screened.length;
        return screened.length === places
          ? screened.map((item) => (item instanceof Hidden ? null : item))
          : visible;
      });
    }
    if (typeof value === 'object' && Symbol.asyncIterator in value)
      return this.#stream(value as AsyncIterable<unknown>, type.ofType);
    return new TypeError(`Expected a list for ${this.#guard.coordinate}.`);
  }

  /** An item that fails stays in its place as an error, as it would without the guard. */
  item(item: unknown, type: GraphQLOutputType): MaybePromise<unknown> {
    const asError = (error: unknown): Error =>
      error instanceof Error ? error : locatedError(error, undefined);
    return attempt(
      () => this.value(item, type),
      (screened) => screened,
      asError,
    );
  }

  async *#stream(items: AsyncIterable<unknown>, type: GraphQLOutputType): AsyncGenerator {
    for await (const item of items) {
      const screened = await this.item(item, type);
      if (!(screened instanceof Hidden)) yield screened;
    }
  }

  #check(object: unknown, declared: GraphQLOutputType, withNode: boolean): MaybePromise<Refusal | null> {
    const { operation } = this.#execution;
    const { caller } = operation;
    const { coordinate } = this.#guard;
    return andThen(typeNameOf(object, declared, this.#at), (name) => {
      const type = operation.plan.types.get(String(name));
      if (!type)
        return refuse(
          'FORBIDDEN',
          `${coordinate} returned an object whose type, and so whose rules, cannot be told.`,
        );
      const refusal = operation.checkScopes(type);
      if (refusal) return refusal;
      const rules = bindingRules(caller, resultRules(this.#guard, type));
      return andThen(findFailedRule(this.#execution, rules, object, type.type, this.#at), (rule) => {
        if (rule) return idDenial(caller, rule, coordinate);
        const node = withNode && nodeToScreen(operation, type);
        return node ? this.#checkNode(object as object, node) : null;
      });
    });
  }

  /** An edge's cursor and its other fields tell of its node, so it is checked whether or not the node is selected. */
  #checkNode(edge: object, guard: FieldGuard): MaybePromise<Refusal | null> {
    const screen = new Screen(this.#execution, guard, this.#at);
    return andThen(readStep(edge, guard.parent, guard.field.name, this.#at), (node) => {
      if (node instanceof Error) throw node;
      return node === null || node === undefined ? null : screen.#check(node, guard.field.type, false);
    });
  }
}

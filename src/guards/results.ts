import { getNullableType, type GraphQLOutputType, isListType, locatedError } from 'graphql';
import { refuse, type Refusal } from '../refusal.js';
import { all, attempt, isPromise, type MaybePromise, andThen } from '../maybe-promise.js';
import { type FieldGuard, resultRules } from '../directives/plan.js';
import { bindingRules, idDenial } from '../operations/id-rules.js';
import type { Operation } from '../operations/operation.js';
import type { Execution } from './execution.js';
import { findFailedRule, type Resolution, typeNameOf } from './ids.js';

/** Stands where an object was that the caller may not see. */
export class Hidden {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    this.refusal = refusal;
  }
}

/** Whether anything that the field returns could be hidden from this caller. */
export function needsScreening(operation: Operation, guard: FieldGuard): boolean {
  return guard.resultTypes.some(
    (type) =>
      operation.checkScopes(type) || bindingRules(operation.caller, resultRules(guard, type)).length > 0,
  );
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

  /** The value without the objects that the caller may not see, or `Hidden` if it is one itself. */
  value(value: unknown, declared: GraphQLOutputType): MaybePromise<unknown> {
    if (isPromise(value)) return value.then((settled) => this.value(settled, declared));
    if (value === null || value === undefined || value instanceof Error) return value;
    const type = getNullableType(declared);
    if (!isListType(type)) {
      return andThen(this.#check(value, type), (refusal) =>
        refusal && this.#execution.isEnforced(refusal, this.#guard) ? new Hidden(refusal) : value,
      );
    }
    if (typeof value === 'object' && Symbol.iterator in value) {
      const items = Array.from(value as Iterable<unknown>, (item) => this.item(item, type.ofType));
      return andThen(all(items), (screened) => {
        const visible = screened.filter((item) => !(item instanceof Hidden));
        this.hasHiddenRows ||= visible.length < screened.length;
        return visible;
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

  #check(object: unknown, declared: GraphQLOutputType): MaybePromise<Refusal | null> {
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
      return andThen(findFailedRule(caller, rules, object, type.type, this.#at), (rule) =>
        rule ? idDenial(caller, rule, coordinate) : null,
      );
    });
  }
}

import {
  defaultTypeResolver,
  getNullableType,
  type GraphQLOutputType,
  isAbstractType,
  isListType,
  locatedError,
} from 'graphql';
import { refuse, type Refusal } from '../refusal.js';
import { all, isPromise, type MaybePromise, andThen } from '../maybe-promise.js';
import { findFailedRule, idDenial, isExempt, type Resolution } from './ids.js';
import type { Operation } from '../operations/operation.js';
import type { FieldGuard, TypeGuard } from '../directives/plan.js';

/** Stands where an object was that the caller may not see. */
export class Hidden {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    this.refusal = refusal;
  }
}

/** Whether anything that the field returns could be hidden from this caller. */
export function needsScreening(operation: Operation, { byResult, resultTypes }: FieldGuard): boolean {
  if (resultTypes.length === 0) return false;
  const restricts = (rules: FieldGuard['byResult']): boolean =>
    rules.some((rule) => !isExempt(operation.session, rule));
  return (
    restricts(byResult) || resultTypes.some((type) => operation.checkScopes(type) || restricts(type.byField))
  );
}

/** Checks the objects that one call of a resolver returned. */
export class Screen {
  readonly #operation: Operation;
  readonly #guard: FieldGuard;
  readonly #at: Resolution;

  constructor(operation: Operation, guard: FieldGuard, at: Resolution) {
    this.#operation = operation;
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
        refusal && this.#operation.upholds(refusal, this.#guard) ? new Hidden(refusal) : value,
      );
    }
    if (typeof value === 'object' && Symbol.iterator in value) {
      const items = Array.from(value as Iterable<unknown>, (item) => this.item(item, type.ofType));
      const visible = (screened: unknown[]): unknown[] =>
        screened.filter((item) => !(item instanceof Hidden));
      const settled = all(items);
      // Rows that were promises stay so, for the reason given in `Operation.deny`.
      return isPromise(settled)
        ? settled.then((screened) => visible(screened).map((item) => Promise.resolve(item)))
        : visible(settled);
    }
    if (typeof value === 'object' && Symbol.asyncIterator in value)
      return this.#stream(value as AsyncIterable<unknown>, type.ofType);
    return new TypeError(`Expected a list for ${this.#guard.coordinate}.`);
  }

  /** An item that fails stays in its place as an error, as it would without the guard. */
  item(item: unknown, type: GraphQLOutputType): MaybePromise<unknown> {
    const asError = (error: unknown): Error =>
      error instanceof Error ? error : locatedError(error, undefined);
    try {
      const screened = this.value(item, type);
      return isPromise(screened) ? screened.then(undefined, asError) : screened;
    } catch (error) {
      return asError(error);
    }
  }

  async *#stream(items: AsyncIterable<unknown>, type: GraphQLOutputType): AsyncGenerator {
    for await (const item of items) {
      const screened = await this.item(item, type);
      if (!(screened instanceof Hidden)) yield screened;
    }
  }

  #typeOf(object: unknown, declared: GraphQLOutputType): MaybePromise<TypeGuard | undefined> {
    const { context, info } = this.#at;
    if (!isAbstractType(declared)) return this.#guard.resultTypes[0];
    const name = (declared.resolveType ?? defaultTypeResolver)(object, context, info, declared);
    return andThen(name, (resolved) => this.#operation.plan.types.get(String(resolved)));
  }

  #check(object: unknown, declared: GraphQLOutputType): MaybePromise<Refusal | null> {
    const { session } = this.#operation;
    const { coordinate, byResult } = this.#guard;
    return andThen(this.#typeOf(object, declared), (type) => {
      if (!type)
        return refuse(
          'FORBIDDEN',
          `${coordinate} returned an object whose type, and so whose rules, cannot be told.`,
        );
      const refusal = this.#operation.checkScopes(type);
      if (refusal) return refusal;
      const rules = [...type.byField, ...byResult].filter((rule) => !isExempt(session, rule));
      return andThen(findFailedRule(session, rules, object, type.type, this.#at), (rule) =>
        rule ? idDenial(session, rule, coordinate) : null,
      );
    });
  }
}

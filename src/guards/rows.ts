/**
 * When a non-null row of a list fails synchronously, graphql-js 16 drops the promises of the rows that are still
 * pending. If one of those then fails, by a denial or in any other way, nobody handles it, and Node ends the process.
 *
 * Only the executor holds those promises, but it shows them to a row that is a thenable: it calls `row.then(complete)`
 * and goes on with the result. So each row is handed over as one that completes at once and marks a pending result as
 * handled. A list that needs no promise still makes none.
 */
import {
  defaultFieldResolver,
  getNullableType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';
import { isPromise } from '../maybe-promise.js';
import type { Resolver } from './resolvers.js';

type Callback = (value: unknown) => unknown;

function markHandled(pending: PromiseLike<unknown>): Promise<unknown> {
  const promise = Promise.resolve(pending);
  promise.catch(() => undefined);
  return promise;
}

/** Settles as `pending` does. Neither it nor anything chained to it is ever an unhandled rejection. */
function droppable(pending: PromiseLike<unknown>): { then(complete?: Callback, fail?: Callback): unknown } {
  const promise = markHandled(pending);
  return { then: (complete, fail) => droppable(promise.then(complete, fail)) };
}

class ThenableRow {
  readonly #row: unknown;

  constructor(row: unknown) {
    this.#row = row;
  }

  then(complete?: Callback, fail?: Callback): unknown {
    // Whoever handles failures itself, as `await` and other executors do, gets an ordinary promise.
    if (fail || !complete) return Promise.resolve(this.#row).then(complete, fail);
    const completed = complete(this.#row);
    return isPromise(completed) ? droppable(completed) : completed;
  }
}

const withThen: ProxyHandler<Record<PropertyKey, unknown>> = {
  get: (row, key) =>
    key === 'then'
      ? (complete?: Callback, fail?: Callback) => new ThenableRow(row).then(complete, fail)
      : row[key],
};

/** The rows themselves by index, and thenables when iterated, as executors do. */
class Rows extends Array<unknown> {
  protected thenableOf(row: unknown): unknown {
    return new ThenableRow(row);
  }

  override [Symbol.iterator](): ArrayIterator<unknown> {
    const thenables = new Array<unknown>(this.length);
    for (let index = 0; index < this.length; index++) {
      const row = this[index];
      if (isPromise(row)) thenables[index] = droppable(row);
      else thenables[index] = row === null || row === undefined ? row : this.thenableOf(row);
    }
    return thenables.values();
  }
}

/** Slower, for code that wraps the resolver: if it iterates over the list, it still reads each row as it is. */
class ReadableRows extends Rows {
  protected override thenableOf(row: unknown): unknown {
    return typeof row === 'object' && row !== null ? new Proxy(row, withThen) : super.thenableOf(row);
  }
}

function watch(value: unknown, declared: GraphQLOutputType, kind: typeof Rows): unknown {
  const type = getNullableType(declared);
  if (isPromise(value))
    return markHandled(isListType(type) ? value.then((list) => watch(list, type, kind)) : value);
  if (!isListType(type) || typeof value !== 'object' || value === null || !(Symbol.iterator in value))
    return value;
  const rowType = getNullableType(type.ofType);
  if (isLeafType(rowType) && Array.isArray(value) && !value.some(isPromise)) return value;
  const isNested = isListType(rowType);
  const rows: unknown[] = [];
  for (const row of value as Iterable<unknown>)
    rows.push(isNested || isPromise(row) ? watch(row, rowType, kind) : row);
  // Filling a subclass of Array is several times slower.
  return Object.setPrototypeOf(rows, kind.prototype) as Rows;
}

export function hasNonNullRows(declared: GraphQLOutputType): boolean {
  const type = getNullableType(declared);
  return isListType(type) && (isNonNullType(type.ofType) || hasNonNullRows(type.ofType));
}

/** For a field that would have been left to the executor. Apollo keeps its `fieldResolver` option on the context. */
const executorsOwn: Resolver = (source, args, context, info) => {
  const symbols = Object.getOwnPropertySymbols(context ?? {});
  const symbol = symbols.find(({ description }) => description === 'apolloServerUserFieldResolver');
  const resolve = symbol ? (context as Record<symbol, Resolver>)[symbol] : undefined;
  return (resolve ?? defaultFieldResolver)(source, args, context, info);
};

/**
 * graphql-jit handles every promise itself, and would wait a turn for each thenable. It is known by its paths, which
 * lack the `typename` that graphql-js always sets.
 */
const isCompiled = ({ path }: Partial<GraphQLResolveInfo>): boolean => !!path && !('typename' in path);

const runningResolver = ({ parentType, fieldName = '' }: Partial<GraphQLResolveInfo>): unknown =>
  parentType?.getFields()[fieldName]?.resolve;

export function withWatchedRows(resolve: Resolver = executorsOwn): Resolver {
  const watched: Resolver = (source, args, context, info) => {
    const value = resolve(source, args, context, info);
    if (isCompiled(info)) return value;
    return watch(value, info.returnType, runningResolver(info) === watched ? Rows : ReadableRows);
  };
  return watched;
}

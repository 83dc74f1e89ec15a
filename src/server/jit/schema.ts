import {
  defaultFieldResolver,
  getNullableType,
  type GraphQLFieldResolver,
  type GraphQLOutputType,
  type GraphQLSchema,
  isListType,
  isObjectType,
  locatedError,
} from 'graphql';
import { copySchema } from '../../directives/copy-schema.js';
import { ownTypes } from '../../directives/read-schema.js';
import { all, attempt, isPromise, type MaybePromise } from '../../maybe-promise.js';

const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : (locatedError(thrown, undefined).originalError as Error);

/** A list as a plain array with no promise in it. A row that fails is an error in its place. */
function settle(value: unknown, declared: GraphQLOutputType): MaybePromise<unknown> {
  if (isPromise(value)) return Promise.resolve(value).then((settled) => settle(settled, declared));
  const type = getNullableType(declared);
  if (!isListType(type) || typeof value !== 'object' || value === null || !(Symbol.iterator in value))
    return value;
  if (Array.isArray(value) && !isListType(getNullableType(type.ofType)) && !value.some(isPromise))
    return value;
  const settleRow = (row: unknown): MaybePromise<unknown> =>
    attempt(
      () => settle(row, type.ofType),
      (settled) => settled,
      asError,
    );
  return all(Array.from(value as Iterable<unknown>, settleRow));
}

/**
 * A copy of a schema on which graphql-jit does as graphql-js would. Left alone, it takes a property that is a promise or
 * a method for a value, puts a row that rejects in another's place, lets an iterator's error escape, and fails on a
 * thenable that answers at once.
 */
export function forCompiling(schema: GraphQLSchema): GraphQLSchema {
  const copy = copySchema(schema, {});
  for (const type of ownTypes(copy).filter(isObjectType)) {
    for (const field of Object.values(type.getFields())) {
      const resolve: GraphQLFieldResolver<unknown, unknown> = field.resolve ?? defaultFieldResolver;
      field.resolve = isListType(getNullableType(field.type))
        ? (source, args, context, info) => settle(resolve(source, args, context, info), field.type)
        : (source, args, context, info) => {
            const value = resolve(source, args, context, info);
            return isPromise(value) ? Promise.resolve(value) : value;
          };
    }
  }
  return copy;
}

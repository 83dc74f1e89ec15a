import {
  defaultFieldResolver,
  defaultTypeResolver,
  getArgumentValues,
  getNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isAbstractType,
  isObjectType,
  Kind,
} from 'graphql';
import { type IdRule, objectPath } from '../directives/rules.js';
import { all, andThen, isPromise, type MaybePromise } from '../maybe-promise.js';
import { permits } from '../operations/id-rules.js';
import type { Execution } from './execution.js';

export interface Resolution {
  readonly context: unknown;
  readonly info: GraphQLResolveInfo;
}

/** Through the field's own resolver where it has one, so that the id is the one that clients see and keys list. */
export function readStep(
  object: object,
  type: GraphQLObjectType | undefined,
  name: string,
  { context, info }: Resolution,
): unknown {
  const field = type?.getFields()[name];
  if (!type || !field) return (object as Record<string, unknown>)[name];
  const node = { kind: Kind.FIELD, name: { kind: Kind.NAME, value: name } } as const;
  const fieldInfo = {
    ...info,
    fieldName: name,
    fieldNodes: [node],
    parentType: type,
    returnType: field.type,
  };
  return (field.resolve ?? defaultFieldResolver)(object, getArgumentValues(field, node), context, fieldInfo);
}

/** An id that cannot be read is absent, which `fail` gives. */
function readPath(
  value: unknown,
  type: GraphQLObjectType | undefined,
  path: readonly string[],
  at: Resolution,
  fail: (error: unknown) => undefined,
): MaybePromise<unknown> {
  if (isPromise(value)) return value.then((settled) => readPath(settled, type, path, at, fail), fail);
  if (Array.isArray(value))
    return value.length === 0 ? undefined : all(value.map((item) => readPath(item, type, path, at, fail)));
  const [step, ...rest] = path;
  if (step === undefined) return value;
  if (typeof value !== 'object' || value === null) return undefined;
  const next = getNamedType(type?.getFields()[step]?.type);
  try {
    return readPath(readStep(value, type, step, at), isObjectType(next) ? next : undefined, rest, at, fail);
  } catch (error) {
    return fail(error);
  }
}

/** The name of an object's type, found as execution finds it. */
export function typeNameOf(
  object: unknown,
  declared: GraphQLOutputType,
  { context, info }: Resolution,
): MaybePromise<string | undefined> {
  const named = getNamedType(declared);
  return isAbstractType(named)
    ? (named.resolveType ?? defaultTypeResolver)(object, context, info, named)
    : named.name;
}

/** The first rule that the object fails, if any. */
export function findFailedRule(
  execution: Execution,
  rules: readonly IdRule[],
  object: unknown,
  type: GraphQLObjectType,
  at: Resolution,
): MaybePromise<IdRule | undefined> {
  const read = (rule: IdRule): MaybePromise<unknown> => {
    const path = objectPath(rule);
    return readPath(
      object,
      type,
      path,
      at,
      (error) => void execution.reportThrown(`Reading ${type.name}.${path.join('.')}`, error),
    );
  };
  return andThen(all(rules.map(read)), (values) =>
    rules.find((rule, index) => !permits(execution.operation.caller, rule, values[index], type)),
  );
}

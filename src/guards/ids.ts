import {
  defaultFieldResolver,
  defaultTypeResolver,
  getArgumentValues,
  getNamedType,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isAbstractType,
  isObjectType,
  Kind,
} from 'graphql';
import { type IdRule, objectPath } from '../directives/rules.js';
import { all, andThen, attempt, isPromise, type MaybePromise } from '../maybe-promise.js';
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

interface Reading {
  readonly at: Resolution;
  /** As the host wrote it, with no guard in its resolvers. */
  readonly schema: GraphQLSchema;
  readonly onThrown: (error: unknown) => undefined;
}

/** An id that cannot be read is absent. So is one under an interface or a union, where its object's type cannot be told. */
function readPath(
  value: unknown,
  type: GraphQLNamedType | undefined,
  path: readonly string[],
  reading: Reading,
): MaybePromise<unknown> {
  const { at, schema, onThrown } = reading;
  if (isPromise(value)) return value.then((settled) => readPath(settled, type, path, reading), onThrown);
  if (Array.isArray(value))
    return value.length === 0 ? undefined : all(value.map((item) => readPath(item, type, path, reading)));
  const [step, ...rest] = path;
  if (step === undefined) return value;
  if (typeof value !== 'object' || value === null) return undefined;
  if (isAbstractType(type)) {
    const readAs = (name: string | undefined): MaybePromise<unknown> => {
      const actual = schema.getType(String(name));
      return isObjectType(actual) ? readPath(value, actual, path, reading) : undefined;
    };
    return attempt(() => typeNameOf(value, type, at), readAs, onThrown);
  }
  const object = isObjectType(type) ? type : undefined;
  try {
    return readPath(
      readStep(value, object, step, at),
      getNamedType(object?.getFields()[step]?.type),
      rest,
      reading,
    );
  } catch (error) {
    return onThrown(error);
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
    const onThrown = (error: unknown): undefined =>
      void execution.reportThrown(`Reading ${type.name}.${path.join('.')}`, error);
    return readPath(object, type, path, { at, schema: execution.operation.plan.schema, onThrown });
  };
  return andThen(all(rules.map(read)), (values) =>
    rules.find((rule, index) => !permits(execution.operation.caller, rule, values[index], type)),
  );
}

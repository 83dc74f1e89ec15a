import {
  defaultFieldResolver,
  getArgumentValues,
  getNamedType,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  isObjectType,
  Kind,
} from 'graphql';
import { idText } from '../access/resources.js';
import { refuse, type Refusal } from '../refusal.js';
import type { Session } from '../requests/session.js';
import { all, isPromise, type MaybePromise, andThen } from '../maybe-promise.js';
import type { IdRule } from '../directives/rules.js';

/** Whether the rule passes whatever the id is, so that no id has to be read. */
export function isExempt({ principal, auth }: Session, rule: IdRule): boolean {
  if (!principal || !auth) return false;
  return rule.kind === 'resource'
    ? !principal.grant.resources.has(rule.type)
    : rule.unless.some((scope) => auth.hasScope(scope));
}

/** Whether the rule fails whatever the id is, so that the denial is known before any object is fetched. */
export function isHopeless(session: Session, rule: IdRule): boolean {
  const { principal, auth } = session;
  if (!principal || !auth) return true;
  return rule.kind === 'resource'
    ? principal.grant.resources.get(rule.type)?.size === 0
    : auth.ownerId === null && !isExempt(session, rule);
}

/** Every value must pass. An empty list counts as absent, since a resolver may well read it as "no filter". */
export function permits({ auth }: Session, rule: IdRule, value: unknown): boolean {
  const values = [value].flat(Infinity);
  if (!auth || values.length === 0) return false;
  return rule.kind === 'resource'
    ? values.every((id) => auth.canAccess(rule.type, id))
    : auth.ownerId !== null && values.every((id) => idText(id) === auth.ownerId);
}

export function idDenial({ auth }: Session, rule: IdRule, what: string): Refusal {
  if (!auth) return refuse('FORBIDDEN', `${what} needs an API key.`);
  return refuse(
    'FORBIDDEN',
    rule.kind === 'resource'
      ? `${what}: this key may not access this ${rule.type}.`
      : `${what}: this belongs to another owner.`,
  );
}

/** The values at a path through arguments. An absent value, or an empty list on the way, gives `undefined`. */
export function valueAt(value: unknown, path: readonly string[]): unknown {
  if (Array.isArray(value)) return value.length === 0 ? undefined : value.map((item) => valueAt(item, path));
  const [step, ...rest] = path;
  if (step === undefined) return value;
  return typeof value === 'object' && value !== null && Object.hasOwn(value, step)
    ? valueAt((value as Record<string, unknown>)[step], rest)
    : undefined;
}

export interface Resolution {
  readonly context: unknown;
  readonly info: GraphQLResolveInfo;
}

/** Through the field's own resolver where it has one, so that the id is the one that clients see and keys list. */
function readStep(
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

/** An id that cannot be read is absent. */
function readPath(
  value: unknown,
  type: GraphQLObjectType | undefined,
  path: readonly string[],
  at: Resolution,
): MaybePromise<unknown> {
  if (isPromise(value))
    return value.then(
      (settled) => readPath(settled, type, path, at),
      () => undefined,
    );
  if (Array.isArray(value))
    return value.length === 0 ? undefined : all(value.map((item) => readPath(item, type, path, at)));
  const [step, ...rest] = path;
  if (step === undefined) return value;
  if (typeof value !== 'object' || value === null) return undefined;
  const next = getNamedType(type?.getFields()[step]?.type);
  try {
    return readPath(readStep(value, type, step, at), isObjectType(next) ? next : undefined, rest, at);
  } catch {
    return undefined;
  }
}

/** The first rule that the object fails, if any. */
export function findFailedRule(
  session: Session,
  rules: readonly IdRule[],
  object: unknown,
  type: GraphQLObjectType,
  at: Resolution,
): MaybePromise<IdRule | undefined> {
  return andThen(all(rules.map(({ path }) => readPath(object, type, path, at))), (values) =>
    rules.find((rule, index) => !permits(session, rule, values[index])),
  );
}

import { isLeafType } from 'graphql';
import { idText } from '../access/resources.js';
import type { Caller } from '../authentication/caller.js';
import { type PathStart, typeAt } from '../directives/paths.js';
import { type IdRule, objectPath } from '../directives/rules.js';
import { isPromise } from '../maybe-promise.js';
import { refuse, type Refusal } from '../refusal.js';

/** Whether the rule passes whatever the id is, so that no id has to be read. */
export function passesForAnyId(caller: Caller | null, rule: IdRule): boolean {
  if (!caller) return false;
  return rule.kind === 'resource'
    ? !caller.grant.resources.has(rule.type)
    : rule.unless.some((scope) => caller.auth.hasScope(scope));
}

/** Whether the rule fails whatever the id is, so that the denial is known before any object is fetched. */
export function failsForAnyId(caller: Caller | null, rule: IdRule): boolean {
  if (!caller) return true;
  return rule.kind === 'resource'
    ? caller.grant.resources.get(rule.type)?.size === 0
    : caller.key.ownerId === null && !passesForAnyId(caller, rule);
}

/** Those of the rules that restrict this caller. */
export function bindingRules<Rule extends IdRule>(caller: Caller | null, rules: readonly Rule[]): Rule[] {
  return rules.filter((rule) => !passesForAnyId(caller, rule));
}

/** An id as its scalar or enum shows it to clients, such as `ord_7` for 7. */
function asShown(id: unknown, rule: IdRule, start: PathStart | undefined): unknown {
  const type = typeAt(start, objectPath(rule));
  if (id === null || id === undefined || !isLeafType(type)) return undefined;
  try {
    return type.serialize(id);
  } catch {
    return undefined;
  }
}

/** An id as the host's `decodeId` gives it, or null where that fails. */
function decoded(shown: unknown, rule: IdRule): unknown {
  const text = idText(shown);
  try {
    const id: unknown =
      text === null ? null : rule.decodeId?.(text, rule.kind === 'resource' ? rule.type : null);
    if (!isPromise(id)) return id;
    id.then(undefined, () => undefined);
    return null;
  } catch {
    return null;
  }
}

/**
 * Every value must pass: decoded, or with no `decodeId` as resolvers have it or as clients see it. `start` is where it was read from. An empty list
 * counts as absent, since a resolver may well read it as "no filter".
 */
export function permits(caller: Caller | null, rule: IdRule, value: unknown, start?: PathStart): boolean {
  const values: unknown[] = Array.isArray(value) ? value.flat(Infinity) : [value];
  if (!caller || values.length === 0) return false;
  const { auth } = caller;
  const isAllowed = (id: unknown): boolean =>
    rule.kind === 'resource'
      ? auth.canAccess(rule.type, id)
      : auth.ownerId !== null && idText(id) === auth.ownerId;
  if (rule.decodeId) return values.every((id) => isAllowed(decoded(asShown(id, rule, start) ?? id, rule)));
  return values.every((id) => isAllowed(id) || isAllowed(asShown(id, rule, start)));
}

export function idDenial(caller: Caller | null, rule: IdRule, what: string): Refusal {
  if (!caller) return refuse('FORBIDDEN', `${what} needs an API key.`);
  return refuse(
    'FORBIDDEN',
    rule.kind === 'resource'
      ? `${what}: this ${caller.kind === 'user' ? 'user' : 'key'} may not access this ${rule.type}.`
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

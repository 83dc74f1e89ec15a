// These decide only what is offered. The server decides what is allowed, and its refusal is shown.
import { covers, operatorScopes } from '../access/scopes.js';
import type { Caller, Key, KeySummary } from './api/types.js';

type ManagementScope = 'keys:read' | 'keys:write' | 'keys:admin' | 'audit:read';

export const holds = (caller: Caller, scope: ManagementScope): boolean =>
  caller.managementScopes.includes(scope);

export const isUser = (caller: Caller): boolean => caller.userId !== null;

/** An owner's key makes and changes only its own children. */
export const makesChildren = (caller: Caller): boolean => caller.key.ownerId !== null && !isUser(caller);

/** A user, or a key from the configuration or the host's validator, has no record, and so no history. */
export const isStored = ({ id }: Pick<Key, 'id'>): boolean => !/^(?:static|external|user):/.test(id);

export const expiryMs = ({ expiresAt }: Pick<Key, 'expiresAt'>): number =>
  expiresAt === null ? Infinity : Date.parse(expiresAt);

const hasScope = (caller: Caller, scope: string): boolean => caller.scopes.some((own) => covers(own, scope));

export function mayGrant(caller: Caller, scope: string): boolean {
  const withheld = [
    ...(caller.key.ownerId === null ? [] : operatorScopes),
    ...(makesChildren(caller) ? ['keys:write'] : []),
  ];
  return hasScope(caller, scope) && !withheld.some((name) => covers(scope, name));
}

export function mayCreate(caller: Caller): boolean {
  return holds(caller, 'keys:write') && (!makesChildren(caller) || isStored(caller.key));
}

/** Whether the key lies within the caller's reach, whichever scope the change needs. */
export function reaches(caller: Caller, key: KeySummary): boolean {
  if (!isStored(key)) return false;
  if (key.id === caller.key.id || key.parentId === caller.key.id) return true;
  return (
    !makesChildren(caller) &&
    key.scopes.every((scope) => hasScope(caller, scope)) &&
    expiryMs(key) <= expiryMs(caller.key) &&
    (key.requireSignature || !caller.key.requireSignature)
  );
}

export function maySetBudget(caller: Caller, key: Key | null): boolean {
  return holds(caller, 'keys:admin') && !key?.parentId;
}

// These decide only what is offered. The server decides what is allowed, and its refusal is shown.
import { covers } from '../access/scopes.js';
import type { Caller, Key } from './api/types.js';

type ManagementScope = 'keys:read' | 'keys:write' | 'keys:admin' | 'audit:read';

export const holds = (caller: Caller, scope: ManagementScope): boolean =>
  caller.managementScopes.includes(scope);

/** A key from the configuration or the host's validator has no record, and so no history. */
export const isStored = ({ id }: Pick<Key, 'id'>): boolean => !/^(?:static|external):/.test(id);

export const expiryMs = ({ expiresAt }: Pick<Key, 'expiresAt'>): number =>
  expiresAt === null ? Infinity : Date.parse(expiresAt);

const hasScope = (caller: Caller, scope: string): boolean => caller.scopes.some((own) => covers(own, scope));

export function mayGrant(caller: Caller, scope: string): boolean {
  const withheld =
    caller.key.ownerId === null ? [] : ['keys:write', 'keys:admin', 'keys:verify', 'metrics:read'];
  return hasScope(caller, scope) && !withheld.some((name) => covers(scope, name));
}

export function mayCreate(caller: Caller): boolean {
  return holds(caller, 'keys:write') && (caller.key.ownerId === null || isStored(caller.key));
}

/** Whether the key lies within the caller's reach, whichever scope the change needs. */
export function reaches(caller: Caller, key: Key): boolean {
  if (!isStored(key)) return false;
  if (key.id === caller.key.id || key.parentId === caller.key.id) return true;
  return (
    caller.key.ownerId === null &&
    key.scopes.every((scope) => hasScope(caller, scope)) &&
    expiryMs(key) <= expiryMs(caller.key) &&
    (key.requireSignature || !caller.key.requireSignature)
  );
}

export function maySetBudget(caller: Caller, key: Key | null): boolean {
  return holds(caller, 'keys:admin') && !key?.parentId;
}

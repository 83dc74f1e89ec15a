import { findExcess, type Grant, hasScope, narrow } from '../access/grant.js';
import { KeyscopeError } from '../errors.js';
import type { EventRecord, KeyDependencies } from './dependencies.js';
import { nextPosition } from './position.js';
import { isLive, type KeyRecord, ownGrant, statusOf } from './record.js';
import { findById } from './store.js';

/** Who makes a change. */
export interface Actor {
  readonly keyId: string | null;
  readonly userId: string | null;
  readonly ownerId: string | null;
  readonly grant: Grant;
  /** The hash of the stored key text that was presented. Null for a key that is not in the store. */
  readonly keyHash: string | null;
  readonly ip: string | null;
  readonly userAgent: string | null;
}

/** The host's own code, which has the store and so may do anything. */
export const hostActor: Actor = {
  keyId: null,
  userId: null,
  ownerId: null,
  grant: ownGrant({ scopes: ['*'], ownerId: null }, new Map()),
  keyHash: null,
  ip: null,
  userAgent: null,
};

/** A customer's user, and not one of the operator's own staff. */
export function isOwnersUser({ userId, ownerId }: Actor): boolean {
  return userId !== null && ownerId !== null;
}

export function forbidden(message: string, input?: string): KeyscopeError {
  return new KeyscopeError('FORBIDDEN', message, { input });
}

/**
 * The actor with its rights of this moment. Without this, a request admitted just before its key was narrowed or
 * rotated could write the old rights back. Where the actor changes itself, `target` is its record, and the write's
 * revision check makes the two steps one.
 */
export async function confirmActor(deps: KeyDependencies, actor: Actor, target?: KeyRecord): Promise<Actor> {
  if (actor.keyId === null || actor.keyHash === null) return actor;
  const own = target?.id === actor.keyId ? target : await findById(deps.store, actor.keyId);
  const now = deps.now();
  const pair = own?.secrets.find(({ hash }) => hash === actor.keyHash);
  if (!own || !pair || !isLive(pair, now) || statusOf(own, now) !== 'ACTIVE') {
    throw forbidden('The calling key stopped working while this request ran.');
  }
  return { ...actor, grant: narrow(actor.grant, ownGrant(own, deps.roles)) };
}

export function assertScope(actor: Actor, scope: string, action: string): void {
  if (!hasScope(actor.grant, scope)) throw forbidden(`${action} needs the scope ${scope}.`);
}

export function canSee(actor: Actor, key: { readonly ownerId: string | null }): boolean {
  return actor.ownerId === null || key.ownerId === actor.ownerId;
}

/** The owner that a listing is confined to, or false where the actor asks for another owner's. */
export function visibleOwner(actor: Actor, asked: string | undefined): string | undefined | false {
  return asked === undefined || canSee(actor, { ownerId: asked }) ? (actor.ownerId ?? asked) : false;
}

/** No caller makes a stronger key. */
export function assertWithin(deps: KeyDependencies, actor: Actor, record: KeyRecord): void {
  const excess = findExcess(ownGrant(record, deps.roles), actor.grant);
  if (excess) {
    throw forbidden(
      actor.userId === null
        ? `A key manages only keys whose rights lie within its own. This one goes beyond in ${excess}.`
        : `A user manages only keys whose rights lie within their own. This one goes beyond in ${excess}.`,
      excess,
    );
  }
}

/** No caller takes over a stronger key. A key's own child is never one: a child has only what its parent has. */
export function assertMayManage(deps: KeyDependencies, actor: Actor, record: KeyRecord): void {
  if (record.parentId !== null && record.parentId === actor.keyId) return;
  if (actor.ownerId !== null && actor.userId === null && record.id !== actor.keyId) {
    throw forbidden("An owner's key changes only itself and the keys that it created.");
  }
  assertWithin(deps, actor, record);
}

export function eventBy(
  actor: Pick<Actor, 'keyId' | 'userId' | 'ip' | 'userAgent'>,
  type: string,
  key: { readonly id: string | null; readonly ownerId: string | null } | null,
  at: number,
  details?: object,
): EventRecord {
  return {
    id: nextPosition(at),
    at,
    type,
    keyId: key?.id ?? null,
    ownerId: key?.ownerId ?? null,
    actorKeyId: actor.keyId,
    ...(actor.userId !== null && { actorUserId: actor.userId }),
    ip: actor.ip,
    userAgent: actor.userAgent,
    details: details ? JSON.stringify(details) : null,
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { KeyscopeError } from '../errors.js';
import { type Actor, assertMayManage, assertScope, confirmActor } from './actor.js';
import type { EventRecord, KeyDependencies } from './dependencies.js';
import { findVisible } from './read.js';
import { familyOf, type KeyRecord } from './record.js';
import { findById, type KeyPatch, type LargeField } from './store.js';

export interface Change {
  /** Null where the record is already as it should be. */
  readonly patch: KeyPatch | 'remove' | null;
  readonly events: readonly EventRecord[];
}

/** Decides a change from the record as it is now. It runs again whenever another writer got there first. */
export type Decide = (record: KeyRecord) => Change | Promise<Change>;

const maxAttempts = 200;

export function notFound(): KeyscopeError {
  return new KeyscopeError('NOT_FOUND', 'No key has this id.', { input: 'id' });
}

export async function requireVisible(
  deps: KeyDependencies,
  actor: Actor,
  id: string,
  omit?: readonly LargeField[],
): Promise<KeyRecord> {
  const record = await findVisible(deps, actor, id, omit);
  if (!record) throw notFound();
  return record;
}

export function assertNotRevoked(record: KeyRecord): void {
  if (record.revokedAt !== null) {
    throw new KeyscopeError('CONFLICT', 'This key is revoked, and that is final. Create a new key.');
  }
}

/** The actor of this moment, if it may write to the record. */
export async function authorizeWrite(
  deps: KeyDependencies,
  caller: Actor,
  record: KeyRecord,
): Promise<Actor> {
  const actor = await confirmActor(deps, caller, record);
  assertScope(actor, 'keys:write', 'Changing a key');
  assertMayManage(deps, actor, record);
  return actor;
}

async function write(
  deps: KeyDependencies,
  record: KeyRecord,
  patch: Change['patch'],
): Promise<KeyRecord | null> {
  if (patch === null) return record;
  if (patch === 'remove') return (await deps.store.remove(record.id, record.revision)) ? record : null;
  return deps.store.update(record.id, record.revision, patch);
}

/**
 * Compare and set: a change is written only onto the revision that it was decided and authorized on, so parallel
 * changes lose nothing. Gives null if the key was deleted meanwhile. Call it inside `deps.coherently`.
 */
export async function applyChange(
  deps: KeyDependencies,
  first: KeyRecord,
  decide: Decide,
): Promise<KeyRecord | null> {
  let record: KeyRecord | null = first;
  for (let attempt = 1; record && !record.tombstone; attempt++) {
    const { patch, events } = await decide(record);
    const written = await write(deps, record, patch);
    if (written) {
      await deps.audit(events);
      return written;
    }
    if (attempt === maxAttempts)
      throw new KeyscopeError('CONFLICT', 'This key is changing too often. Try again.');
    await sleep(Math.random() * Math.min(attempt * 4, 100));
    record = await findById(deps.store, first.id);
  }
  return null;
}

/** Changes one key, and resolves when the change holds on every node. */
export async function changeKey(
  deps: KeyDependencies,
  record: KeyRecord,
  decide: Decide,
): Promise<KeyRecord> {
  const changed = await deps.coherently([familyOf(record)], () => applyChange(deps, record, decide));
  if (!changed) throw notFound();
  return changed;
}

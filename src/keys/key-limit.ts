import { KeyscopeError } from '../errors.js';
import { type Actor, isOwnersUser } from './actor.js';
import type { KeyAdder, KeyDependencies } from './dependencies.js';
import { type KeyRecord, ownersOf } from './record.js';

const adderOf = (actor: Actor): KeyAdder => (isOwnersUser(actor) ? "owner's user" : 'other');

/** Each owner of these keys that has no room for them, with the reason. */
export function findFullOwners(
  deps: KeyDependencies,
  actor: Actor,
  records: readonly KeyRecord[],
): Promise<Map<string, string>> {
  return deps.owners.findFull(adderOf(actor), ownersOf(records));
}

/** It stays true only inside `holdingKeyCount`. */
export async function assertOwnersHaveRoom(
  deps: KeyDependencies,
  actor: Actor,
  records: readonly KeyRecord[],
): Promise<void> {
  const [problem] = (await findFullOwners(deps, actor, records)).values();
  if (problem) throw new KeyscopeError('CONFLICT', problem);
}

export function holdingKeyCount<T>(
  deps: KeyDependencies,
  actor: Actor,
  records: readonly KeyRecord[],
  work: () => Promise<T>,
): Promise<T> {
  return deps.owners.holdKeyCount(adderOf(actor), ownersOf(records), work);
}

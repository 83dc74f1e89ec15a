import { hash } from 'node:crypto';
import { eventBy, hostActor } from '../../keys/actor.js';
import type { EventRecord, KeyDependencies } from '../../keys/dependencies.js';
import { positionAt } from '../../keys/position.js';
import type { KeyRecord } from '../../keys/record.js';
import { dayMs } from '../store.js';

type Dependencies = Pick<KeyDependencies, 'store' | 'audit' | 'now'>;
type Warning = NonNullable<KeyRecord['expiryWarning']>;

const noticeMs = 7 * dayMs;
const keysAtOnce = 100;

/** Its time and id follow from the key alone, so every node makes the same event, and the store takes it once. */
function eventOf(type: Warning, key: KeyRecord, expiresAt: number): EventRecord {
  const at =
    type === 'key.expired' ? expiresAt : Math.max(expiresAt - noticeMs, key.expirySetAt ?? key.createdAt);
  const details = { name: key.name, expiresAt: new Date(expiresAt) };
  const id = positionAt(at) + hash('sha256', `${type} ${key.id} ${expiresAt}`).slice(0, 13);
  return { ...eventBy(hostActor, type, key, at, details), id };
}

/** The event comes before the note, so a node that dies between the two loses nothing. */
async function warn(
  { store, audit }: Dependencies,
  type: Warning,
  keys: readonly KeyRecord[],
): Promise<void> {
  const live = keys.filter(({ revokedAt }) => revokedAt === null);
  await audit(live.map((key) => eventOf(type, key, key.expiresAt ?? 0)));
  await Promise.all(
    keys.map(({ id, expiresAt }) => store.annotate(id, { expiryWarning: type }, { expiresAt })),
  );
}

/** Warns of some of the keys that expire soon or have expired, and says whether there may be more. */
export async function warnOfExpiry(deps: Dependencies): Promise<boolean> {
  const now = deps.now();
  const searches = [
    ['key.expiring', null, now, now + noticeMs],
    ['key.expired', 'key.expiring', 0, now],
    // A key that expired long before anything looked is history.
    ['key.expired', null, now - noticeMs, now],
  ] as const;
  let hasMore = false;
  for (const [type, last, from, until] of searches) {
    const keys = await deps.store.findByExpiry(last, from, until, keysAtOnce);
    await warn(deps, type, keys);
    hasMore ||= keys.length === keysAtOnce;
  }
  return hasMore;
}

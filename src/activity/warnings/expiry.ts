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

/** All nodes must make the same event, so that the store takes it once. Null where another node is deciding its time. */
async function timeOf({ store, now }: Dependencies, type: Warning, key: KeyRecord): Promise<number | null> {
  const { id, expiresAt, expiringAt } = key;
  if (type === 'key.expired') return expiresAt;
  if (expiringAt) return expiringAt;
  const at = now();
  return (await store.annotate(id, { expiringAt: at }, { expiresAt, expiringAt: null })) ? at : null;
}

function eventOf(type: Warning, key: KeyRecord, at: number): EventRecord {
  const details = { name: key.name, expiresAt: new Date(key.expiresAt ?? 0) };
  const id = positionAt(at) + hash('sha256', `${type} ${key.id} ${key.expiresAt}`).slice(0, 13);
  return { ...eventBy(hostActor, type, key, at, details), id };
}

/** The event comes before the note that it is given, so a node that dies between the two loses nothing. */
async function warn(deps: Dependencies, type: Warning, keys: readonly KeyRecord[]): Promise<void> {
  const times = await Promise.all(keys.map((key) => timeOf(deps, type, key)));
  const due = keys.flatMap((key, index) => (times[index] == null ? [] : { key, at: times[index] }));
  const live = due.filter(({ key }) => key.revokedAt === null);
  await deps.audit(live.map(({ key, at }) => eventOf(type, key, at)));
  await Promise.all(
    due.map(({ key: { id, expiresAt, expiryWarning = null } }) =>
      deps.store.annotate(id, { expiryWarning: type }, { expiresAt, expiryWarning }),
    ),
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

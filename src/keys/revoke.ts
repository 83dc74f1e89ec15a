import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertMayManage, assertScope, canSee, confirmActor, eventBy } from './actor.js';
import type { ApiKey } from './api-key.js';
import { applyChange, authorizeWrite, type Change, changeKey, notFound, requireVisible } from './change.js';
import type { KeyDependencies } from './dependencies.js';
import { redactCredentials } from './format.js';
import { idSchema, reasonSchema } from './inputs.js';
import { present } from './read.js';
import { familyOf, type KeyRecord } from './record.js';
import { emptySettings } from './settings-patch.js';
import { allLargeFields, type KeyQuery, largeFields, scan } from './store.js';

const maxRevokedTokens = 1000;
const parallelWrites = 32;

function parseReason(reason: string | null | undefined): string | null {
  const text = parseWith(reasonSchema, reason, badInput, ['reason']);
  return text == null ? null : redactCredentials(text);
}

function revocation(deps: KeyDependencies, actor: Actor, record: KeyRecord, reason: string | null): Change {
  const event = eventBy(actor, 'key.revoked', record, record.revokedAt ?? deps.now(), { reason });
  return record.revocationEventId === null
    ? { patch: { revokedAt: event.at, revocationEventId: event.id }, events: [event] }
    : { patch: null, events: [{ ...event, id: record.revocationEventId }] };
}

/** The keys to revoke, less their large fields. `authorize` sees each whole first. */
async function collect(
  deps: KeyDependencies,
  query: KeyQuery,
  authorize?: (record: KeyRecord) => void,
): Promise<KeyRecord[]> {
  const records: KeyRecord[] = [];
  for await (const page of scan(
    deps.store,
    { ...query, omit: authorize ? [] : allLargeFields },
    deps.now(),
  )) {
    if (authorize) page.forEach(authorize);
    records.push(...page.map((record) => ({ ...record, ...largeFields })));
  }
  return records;
}

async function revokeAll(
  deps: KeyDependencies,
  actor: Actor,
  records: readonly KeyRecord[],
  reason: string | null,
): Promise<void> {
  for (let start = 0; start < records.length; start += parallelWrites) {
    const batch = records.slice(start, start + parallelWrites);
    await Promise.all(
      batch.map((record) => applyChange(deps, record, (current) => revocation(deps, actor, current, reason))),
    );
  }
}

/** Children stop with their parent in any case. Marking them too makes lists and filters say so. */
async function endWithChildren(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  decide: (record: KeyRecord, actor: Actor) => Change | Promise<Change>,
): Promise<KeyRecord> {
  const found = await requireVisible(deps, caller, id);
  return deps.coherently([familyOf(found)], async () => {
    const ended = await applyChange(deps, found, async (record) =>
      decide(record, await authorizeWrite(deps, caller, record)),
    );
    if (!ended) throw notFound();
    if (ended.ownerId !== null && ended.parentId === null) {
      await revokeAll(
        deps,
        caller,
        await collect(deps, { parentId: ended.id }),
        'Its parent was revoked or deleted.',
      );
    }
    return ended;
  });
}

export async function revokeKey(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  reason: string | null | undefined,
): Promise<ApiKey> {
  const text = parseReason(reason);
  return present(
    deps,
    await endWithChildren(deps, caller, id, (record, actor) => revocation(deps, actor, record, text)),
  );
}

function removalOf({ secrets, revokedAt }: KeyRecord, now: number): Change['patch'] {
  const imported = secrets.filter((pair) => pair.imported);
  if (imported.length === 0) return 'remove';
  const wasStopped = revokedAt !== null || imported.some(({ validUntil }) => validUntil !== null);
  return {
    ...emptySettings,
    name: 'Deleted',
    secrets: imported.map((pair) => ({ ...pair, validUntil: 0 })),
    revokedTokens: [],
    revokedAt: revokedAt ?? now,
    tombstone: wasStopped ? 'final' : 'replaceable',
  };
}

export async function deleteKey(deps: KeyDependencies, caller: Actor, id: string): Promise<void> {
  await endWithChildren(deps, caller, id, async (record, actor) => {
    if (record.ownerId !== null) await deps.owners.keep(record.ownerId);
    return {
      patch: removalOf(record, deps.now()),
      events: [eventBy(actor, 'key.deleted', record, deps.now(), { name: record.name })],
    };
  });
}

/** Revokes all of an owner's keys or, if the caller may not manage one of them, none. */
export async function revokeOwnerKeys(
  deps: KeyDependencies,
  caller: Actor,
  ownerId: string,
  reason: string | null | undefined,
): Promise<number> {
  const text = parseReason(reason);
  parseWith(idSchema, ownerId, badInput, ['ownerId']);
  const actor = await confirmActor(deps, caller);
  assertScope(actor, 'keys:write', 'Revoking keys');
  if (!canSee(actor, { ownerId })) return 0;
  const records = await collect(deps, { ownerId }, (record) => {
    if (record.revokedAt === null) assertMayManage(deps, actor, record);
  });
  // Keys that are already revoked go through again: an earlier try may have died before every node knew.
  await deps.coherently([...new Set(records.map(familyOf))], () => revokeAll(deps, actor, records, text));
  return records.filter((record) => record.revokedAt === null).length;
}

/** Revoked tokens are listed in their key's record until they expire, so checking one costs no further read. */
export async function revokeToken(
  deps: KeyDependencies,
  caller: Actor,
  key: KeyRecord,
  token: { readonly id: string; readonly expiresAt: number },
): Promise<void> {
  await changeKey(deps, key, async (record) => {
    const actor = caller.keyId === record.id ? caller : await authorizeWrite(deps, caller, record);
    const now = deps.now();
    // The margin covers a node whose clock is behind.
    const others = record.revokedTokens.filter(
      ({ id, expiresAt }) => id !== token.id && expiresAt > now - 300_000,
    );
    if (others.length >= maxRevokedTokens) {
      throw new KeyscopeError(
        'CONFLICT',
        'The limit is 1,000 revoked, unexpired tokens a key. rotateApiKeySigningSecret stops all of its tokens.',
      );
    }
    return {
      patch: { revokedTokens: [...others, { id: token.id, expiresAt: token.expiresAt }] },
      events: [eventBy(actor, 'token.revoked', record, now, { tokenId: token.id })],
    };
  });
}

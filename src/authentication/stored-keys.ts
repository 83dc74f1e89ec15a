import { timingSafeEqual } from 'node:crypto';
import { type Grant, scopesInForce } from '../access/grant.js';
import { outage } from '../errors.js';
import { type ApiKey, toApiKey } from '../keys/api-key.js';
import { storedBalance } from '../keys/credits.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { defaultLimitsOf, effectiveGrant, type KeyRecord, type SecretPair } from '../keys/record.js';
import type { Snapshot } from './key-cache.js';
import { type Caller, createAuth } from './caller.js';
import { type Token, tokenGrant, verifyToken } from './token.js';

export interface CallerDependencies extends KeyDependencies {
  /** Gives the function that notes a scope as one that the key has needed. */
  readonly scopeRecorder: (key: ApiKey, grant: Grant) => (scope: string) => void;
}

/** One list for all, since every request looks at it. */
const none: readonly never[] = [];

export function openSigningSecret(deps: KeyDependencies, record: KeyRecord, pair: SecretPair): string {
  const secret = deps.vault.open(record.id, pair.sealedSigningSecret);
  if (secret !== null) return secret;
  throw outage(
    "This key's signing secret",
    new Error(`No configured secret opens the signing secret of key ${record.id}`),
  );
}

function stoppedBy({ record, parent }: Snapshot, token: Token | null): Caller['stopped'] {
  const isOrphan = record.parentId !== null && parent === null;
  const keys = parent ? [record, parent] : [record];
  if (isOrphan || keys.some(({ revokedAt }) => revokedAt !== null)) return 'REVOKED_API_KEY';
  if (token && record.revokedTokens.some(({ id }) => id === token.id)) return 'REVOKED_API_KEY';
  return keys.every(({ enabled }) => enabled) ? null : 'DISABLED_API_KEY';
}

/** Whoever filters by a caller's `resources` must get those of the credential, and not the wider ones of its record. */
function withRights(key: ApiKey, grant: Grant): ApiKey {
  return {
    ...key,
    scopes: scopesInForce(grant),
    roles: [],
    resources: [...grant.resources].map(([type, ids]) => ({ type, ids: [...ids] })),
    allowedFields: grant.fields.includes('*') ? [] : grant.fields,
    allowedIps: grant.addresses?.map(({ text }) => text) ?? [],
    requireSignature: grant.requireSignature,
    expiresAt: Number.isFinite(grant.expiresAt) ? new Date(grant.expiresAt) : null,
  };
}

function toCaller(
  deps: CallerDependencies,
  snapshot: Snapshot,
  pair: SecretPair,
  token: Token | null,
): Caller {
  const { record, parent } = snapshot;
  const stored = toApiKey(record, parent, deps.defaultLimits, deps.now());
  const keyGrant = effectiveGrant(record, parent, deps.roles);
  const grant = token ? tokenGrant(keyGrant, token) : keyGrant;
  const key = token || parent ? withRights(stored, grant) : stored;
  for (const { type } of record.resources) deps.resourceTypes.note(type);
  const kind = token ? 'token' : 'key';
  const payer = parent ?? record;
  const { id, credits, isPooled = false } = payer;
  const noteScope = deps.scopeRecorder(key, grant);
  let signingSecret: string | undefined;
  return {
    kind,
    key,
    grant,
    managingGrant: grant,
    family: snapshot.family,
    isPooled,
    defaultLimits: defaultLimitsOf(payer),
    shared: null,
    balances: credits ? [storedBalance('key', deps.store, id, credits)] : none,
    auth: createAuth({ kind, userId: null, claims: null }, key, grant, noteScope),
    noteScope,
    pair,
    claimedTypes: token?.claims.resources?.map(({ type }) => type) ?? none,
    stopped: stoppedBy(snapshot, token),
    signingSecret: () => (signingSecret ??= openSigningSecret(deps, record, pair)),
  };
}

/** The store found the record by this hash. It is compared again, in constant time, so that no index is trusted. */
export function callerOfKey(deps: CallerDependencies, snapshot: Snapshot, hash: string): Caller | null {
  const presented = Buffer.from(hash);
  const pair = snapshot.record.secrets.find((stored) => timingSafeEqual(Buffer.from(stored.hash), presented));
  const caller = pair && toCaller(deps, snapshot, pair, null);
  if (caller) snapshot.callers.set(hash, caller);
  return caller ?? null;
}

export async function callerOfToken(
  deps: CallerDependencies,
  snapshot: Snapshot,
  text: string,
): Promise<Caller | null> {
  const { record } = snapshot;
  const token = await verifyToken(text, record, (pair) => openSigningSecret(deps, record, pair), deps.now());
  return token && toCaller(deps, snapshot, token.pair, token);
}

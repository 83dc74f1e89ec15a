import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, eventBy, forbidden } from './actor.js';
import type { ApiKey, IssuedApiKey } from './api-key.js';
import { assertNotRevoked, authorizeWrite, changeKey, requireVisible } from './change.js';
import { generateSecrets } from './create.js';
import type { KeyDependencies } from './dependencies.js';
import { generateSigningSecret } from './format.js';
import { graceSchema } from './inputs.js';
import { present, presenterOf } from './read.js';
import { isLive, type KeyRecord, type SecretPair } from './record.js';

const maxPairsInGrace = 32;

async function authorizeRotation(deps: KeyDependencies, caller: Actor, record: KeyRecord): Promise<Actor> {
  const actor = await authorizeWrite(deps, caller, record);
  assertNotRevoked(record);
  // Otherwise whoever holds the old text could outlast its grace, and lock out the holder of the new.
  if (actor.keyId === record.id && actor.keyHash !== record.secrets[0]?.hash) {
    throw forbidden('This key text has been replaced. Use the new one to rotate the key again.');
  }
  return actor;
}

/** An imported hash stays, dead, so that repeating the import cannot bring the old key back. */
function endPairs(pairs: readonly SecretPair[], end: number, now: number): SecretPair[] {
  return pairs
    .map((pair) => ({ ...pair, validUntil: Math.min(pair.validUntil ?? Infinity, end) }))
    .filter((pair) => isLive(pair, now) || pair.imported);
}

export async function rotateKey(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  graceSeconds: number,
): Promise<IssuedApiKey> {
  parseWith(graceSchema, graceSeconds, badInput, ['graceSeconds']);
  const found = await requireVisible(deps, caller, id);
  const { key, signingSecret, hint, pair } = generateSecrets(deps, found);
  const show = await presenterOf(deps, [found]);
  const rotated = await changeKey(deps, found, async (record) => {
    const actor = await authorizeRotation(deps, caller, record);
    const now = deps.now();
    // With no grace the end is 0, not now, so that a node whose clock is behind refuses the old text too.
    const graceEnd = graceSeconds === 0 ? 0 : now + graceSeconds * 1000;
    const earlier = endPairs(record.secrets, graceEnd, now);
    if (earlier.length > maxPairsInGrace) {
      throw new KeyscopeError(
        'CONFLICT',
        `The limit is ${maxPairsInGrace} old key texts in grace. Rotate with no grace.`,
      );
    }
    return {
      patch: { secrets: [pair, ...earlier], hint, rotatedAt: now },
      events: [eventBy(actor, 'key.rotated', record, now, { graceSeconds })],
    };
  });
  return { key, signingSecret, apiKey: show(rotated) };
}

/** Stops every older text of a key, with its signing secret and tokens. Safe to repeat. */
export async function endGrace(deps: KeyDependencies, caller: Actor, id: string): Promise<ApiKey> {
  const ended = await changeKey(deps, await requireVisible(deps, caller, id), async (record) => {
    const actor = await authorizeWrite(deps, caller, record);
    const now = deps.now();
    const older = record.secrets.slice(1);
    if (older.every(({ validUntil }) => validUntil === 0)) return { patch: null, events: [] };
    return {
      patch: { secrets: [...record.secrets.slice(0, 1), ...endPairs(older, 0, now)] },
      events: [eventBy(actor, 'key.grace_ended', record, now)],
    };
  });
  return present(deps, ended);
}

export async function rotateSigningSecret(deps: KeyDependencies, caller: Actor, id: string): Promise<string> {
  const found = await requireVisible(deps, caller, id);
  const signingSecret = generateSigningSecret();
  const sealedSigningSecret = deps.vault.seal(found.id, signingSecret);
  await changeKey(deps, found, async (record) => {
    const actor = await authorizeRotation(deps, caller, record);
    return {
      patch: { secrets: record.secrets.map((pair) => ({ ...pair, sealedSigningSecret })), revokedTokens: [] },
      events: [eventBy(actor, 'key.signing_secret_rotated', record, deps.now())],
    };
  });
  return signingSecret;
}

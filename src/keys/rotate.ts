import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, eventBy, forbidden } from './actor.js';
import type { IssuedApiKey } from './api-key.js';
import { assertNotRevoked, authorizeWrite, changeKey, requireVisible } from './change.js';
import { generateSecrets } from './create.js';
import type { KeyDependencies } from './dependencies.js';
import { generateSigningSecret } from './format.js';
import { graceSchema } from './inputs.js';
import { present } from './read.js';
import { isLive, type KeyRecord } from './record.js';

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

export async function rotateKey(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  graceSeconds: number,
): Promise<IssuedApiKey> {
  parseWith(graceSchema, graceSeconds, badInput, ['graceSeconds']);
  const found = await requireVisible(deps, caller, id);
  const { key, signingSecret, hint, pair } = generateSecrets(deps, found);
  const rotated = await changeKey(deps, found, async (record) => {
    const actor = await authorizeRotation(deps, caller, record);
    const now = deps.now();
    // With no grace the end is 0, not now, so that a node whose clock is behind refuses the old text too.
    const graceEnd = graceSeconds === 0 ? 0 : now + graceSeconds * 1000;
    // An imported hash stays, dead, so that repeating the import cannot bring the old key back.
    const earlier = record.secrets
      .map((old) => ({ ...old, validUntil: Math.min(old.validUntil ?? Infinity, graceEnd) }))
      .filter((old) => isLive(old, now) || old.imported);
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
  return { key, signingSecret, apiKey: await present(deps, rotated) };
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

import { z } from 'zod';
import type { ResourceRestriction } from '../access/resources.js';
import { deriveToken, maxTokenSeconds } from '../client/token.js';
import { badInput, parseWith } from '../errors.js';
import { canSee, forbidden } from '../keys/actor.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { maxCredentialLength } from '../keys/inputs.js';
import { revokeToken } from '../keys/revoke.js';
import { findById } from '../keys/store.js';
import type { Session } from '../requests/session.js';
import { openSigningSecret } from '../authentication/stored-keys.js';
import { restrictionsShape, tokenId, tokenKeyId, verifyToken } from '../authentication/token.js';

export interface CreateApiTokenInput {
  ttlSeconds: number;
  scopes?: readonly string[] | null;
  resources?: readonly ResourceRestriction[] | null;
  allowedIps?: readonly string[] | null;
}

const inputSchema = z.strictObject({
  ...restrictionsShape,
  ttlSeconds: z.int().min(1).max(maxTokenSeconds, 'the limit is 365 days').default(900),
});

function assertNotToken(session: Session): void {
  if (session.caller?.kind === 'token') throw forbidden('A token cannot make or revoke tokens. Use its key.');
}

export async function createApiToken(
  deps: KeyDependencies,
  session: Session,
  input: CreateApiTokenInput,
): Promise<{ token: string; expiresAt: Date }> {
  assertNotToken(session);
  const { caller } = session;
  const signingSecret = caller?.pair && caller.signingSecret();
  if (!signingSecret) throw forbidden('Only a stored key makes tokens. Create one with createApiKey.');
  const { ttlSeconds: asked, ...restrictions } = parseWith(inputSchema, input, badInput);
  deps.resourceTypes.assertKnown(restrictions.resources);
  const now = deps.now();
  const issuedAt = Math.floor(now / 1000);
  const keyEndsAt = Math.min(caller.grant.expiresAt, caller.pair?.validUntil ?? Infinity);
  const ttlSeconds = Math.max(1, Math.min(asked, Math.floor(keyEndsAt / 1000) - issuedAt));
  const token = await deriveToken({
    keyId: caller.key.id,
    signingSecret,
    ttlSeconds,
    scopes: restrictions.scopes ?? undefined,
    resources: restrictions.resources ?? undefined,
    allowedIps: restrictions.allowedIps ?? undefined,
    now: new Date(now),
  });
  if (token.length > maxCredentialLength) throw badInput('input', 'the token would pass the limit of 8 KiB');
  const expiresAt = new Date((issuedAt + ttlSeconds) * 1000);
  const details = { tokenId: tokenId(token), expiresAt, ...restrictions };
  session.services.reporter.tokenCreated(caller, session.visit, details);
  return { token, expiresAt };
}

export async function revokeApiToken(deps: KeyDependencies, session: Session, text: string): Promise<void> {
  assertNotToken(session);
  const actor = session.actor();
  const keyId = text.length > maxCredentialLength ? null : tokenKeyId(text.trim());
  const record = keyId === null ? null : await findById(deps.store, keyId);
  const token =
    record &&
    canSee(actor, record) &&
    (await verifyToken(text.trim(), record, (pair) => openSigningSecret(deps, record, pair), deps.now()));
  if (!token) throw badInput('token', 'not a token of any key that this key can see');
  await revokeToken(deps, actor, record, token);
}

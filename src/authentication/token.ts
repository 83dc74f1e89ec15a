import { hash } from 'node:crypto';
import { compactVerify, decodeProtectedHeader, type ProtectedHeaderParameters } from 'jose';
import { z } from 'zod';
import { type Grant, grantOf, narrow } from '../access/grant.js';
import { keyManagementScopes } from '../access/scopes.js';
import { maxTokenSeconds, tokenKey, tokenType } from '../client/token.js';
import { rangesSchema, resourcesSchema, scopesSchema } from '../keys/inputs.js';
import type { KeyRecord, SecretPair } from '../keys/record.js';

export const restrictionsShape = {
  scopes: scopesSchema.nullish(),
  resources: resourcesSchema.nullish(),
  allowedIps: rangesSchema.nullish(),
};

/** Strict: a claim that is not understood may be a restriction that its author relies on. */
const claimsSchema = z
  .strictObject({
    ...restrictionsShape,
    iat: z.int().min(0),
    exp: z.int().min(0),
    jti: z.string().optional(),
  })
  .refine(({ iat, exp }) => exp - iat <= maxTokenSeconds);

export interface Token {
  readonly id: string;
  readonly expiresAt: number;
  readonly claims: z.output<typeof claimsSchema>;
  readonly pair: SecretPair;
}

function jwtHeader(text: string): ProtectedHeaderParameters | null {
  if (!text.startsWith('ey')) return null;
  try {
    return decodeProtectedHeader(text);
  } catch {
    return null;
  }
}

/** A JWT of the host's own, such as a user's session. */
export function isForeignJwt(text: string): boolean {
  const header = jwtHeader(text);
  return header !== null && header.typ !== tokenType;
}

/** The id of the key that a token claims to speak for, or null for anything but a token. */
export function tokenKeyId(text: string): string | null {
  const { typ, kid } = jwtHeader(text) ?? {};
  return typ === tokenType && typeof kid === 'string' && /^[A-Za-z0-9]{12,64}$/.test(kid) ? kid : null;
}

/** A hash of what is signed, so that a token needs no `jti` to be revoked. */
export function tokenId(text: string): string {
  return hash('sha256', text.slice(0, text.lastIndexOf('.')), 'base64url').slice(0, 22);
}

async function readClaims(text: string, signingSecret: string): Promise<Token['claims'] | null> {
  try {
    const { payload } = await compactVerify(text, await tokenKey(signingSecret), { algorithms: ['HS256'] });
    return claimsSchema.parse(JSON.parse(Buffer.from(payload).toString()));
  } catch {
    return null;
  }
}

/** The token, if one of the key's signing secrets made it. Whether it has expired is the caller's to judge. */
export async function verifyToken(
  text: string,
  record: KeyRecord,
  open: (pair: SecretPair) => string,
  now: number,
): Promise<Token | null> {
  // Base64url has several spellings of one signature. Only the canonical one is the token.
  const signature = text.slice(text.lastIndexOf('.') + 1);
  if (Buffer.from(signature, 'base64url').toString('base64url') !== signature) return null;
  for (const pair of record.secrets) {
    if (pair.validUntil === 0) continue;
    const claims = await readClaims(text, open(pair));
    if (!claims) continue;
    // Without this, a token dated next year would outlast the longest lifetime.
    if (claims.iat * 1000 > now + 300_000) return null;
    return { id: tokenId(text), expiresAt: claims.exp * 1000, claims, pair };
  }
  return null;
}

/** What both the token and its key allow. Holding the token proves the signing secret, so it signs no requests. */
export function tokenGrant(keyGrant: Grant, { claims, expiresAt }: Token): Grant {
  const rights = {
    scopes: claims.scopes ?? ['*'],
    resources: claims.resources ?? [],
    allowedIps: claims.allowedIps ?? [],
    expiresAt,
  };
  return { ...narrow(keyGrant, grantOf(rights, new Map(), keyManagementScopes)), requireSignature: false };
}

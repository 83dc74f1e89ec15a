import { SignJWT } from 'jose';

/** The `typ` header that tells a Keyscope token from any other JWT. */
export const tokenType = 'keyscope+jwt';
export const maxTokenSeconds = 365 * 86_400;

export interface DeriveTokenOptions {
  /** The id of the key that the token speaks for. */
  keyId: string;
  signingSecret: string;
  /** Default 900, and 365 days at most. */
  ttlSeconds?: number;
  /** Default: all of the key's. */
  scopes?: readonly string[];
  resources?: readonly { type: string; ids: readonly string[] }[];
  allowedIps?: readonly string[];
  /** When the token is issued. Default: now. */
  now?: Date;
}

export async function hmacSha256(key: string, data: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  const algorithm = { name: 'HMAC', hash: 'SHA-256' };
  const imported = await crypto.subtle.importKey('raw', new TextEncoder().encode(key), algorithm, false, [
    'sign',
  ]);
  return new Uint8Array(await crypto.subtle.sign('HMAC', imported, data));
}

/** Unrelated to the key that signs requests, so a request's signature can never serve as a token's. */
export function tokenKey(signingSecret: string): Promise<Uint8Array> {
  return hmacSha256(signingSecret, new TextEncoder().encode('keyscope token v1'));
}

/**
 * Makes a short-lived token without calling the server. It carries what both its claims and its key allow.
 *
 * @example
 * const token = await deriveToken({ keyId, signingSecret, scopes: ['orders:read'], ttlSeconds: 300 });
 */
export async function deriveToken(options: DeriveTokenOptions): Promise<string> {
  const {
    keyId,
    signingSecret,
    ttlSeconds = 900,
    scopes,
    resources,
    allowedIps,
    now = new Date(),
    ...others
  } = options;
  // A misspelt restriction would give a token with all of its key's rights.
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`deriveToken has no option ${unknown}.`);
  if (!keyId || !signingSecret) throw new TypeError('deriveToken needs keyId and signingSecret.');
  if (!Number.isInteger(ttlSeconds) || ttlSeconds < 1 || ttlSeconds > maxTokenSeconds) {
    throw new TypeError('ttlSeconds must be a whole number of seconds, from 1 to 365 days.');
  }
  const issuedAt = Math.floor(now.getTime() / 1000);
  return new SignJWT({ scopes, resources, allowedIps })
    .setProtectedHeader({ alg: 'HS256', typ: tokenType, kid: keyId })
    .setJti(crypto.randomUUID())
    .setIssuedAt(issuedAt)
    .setExpirationTime(issuedAt + ttlSeconds)
    .sign(await tokenKey(signingSecret));
}

import { hmacSha256 } from './token.js';

export interface SignRequestOptions {
  signingSecret: string;
  /** The body's exact bytes, or for GET the raw query string without `?`. */
  payload: string | Uint8Array;
  /** Unix seconds. Default: now. */
  timestamp?: number;
  /** Makes the request single-use. No dots or spaces. */
  nonce?: string;
}

const encode = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);
const toHex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

/** The headers that sign one request. `createFetch` adds them by itself. */
export async function signRequest(options: SignRequestOptions): Promise<Record<string, string>> {
  const { signingSecret, payload, timestamp = Math.floor(Date.now() / 1000), nonce } = options;
  const head = encode(nonce === undefined ? `${timestamp}.` : `${timestamp}.${nonce}.`);
  const body = typeof payload === 'string' ? encode(payload) : payload;
  const signed = new Uint8Array(head.length + body.length);
  signed.set(head);
  signed.set(body, head.length);
  const key = toHex(new Uint8Array(await crypto.subtle.digest('SHA-256', encode(signingSecret))));
  return {
    'X-Timestamp': String(timestamp),
    'X-API-Signature': toHex(await hmacSha256(key, signed)),
    ...(nonce !== undefined && { 'X-Nonce': nonce }),
  };
}

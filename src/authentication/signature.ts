import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import type { MaybePromise } from '../maybe-promise.js';
import { refuse, type Refusal } from '../refusal.js';
import type { RequestView } from './request.js';

export interface Signature {
  readonly timestamp: string;
  readonly signature: string;
  readonly nonce: string | undefined;
  /** Whether it is known, before any document is read, that the request may be accepted only once. */
  readonly isSingleUse: boolean;
  /** Read only once the key is known. */
  payload(): MaybePromise<Uint8Array | string | null>;
}

const toleranceSeconds = 300;

export function isReadMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

export function findSignature(request: RequestView, isWrite: boolean): Signature | null {
  const signature = request.header('x-api-signature');
  if (signature === undefined) return null;
  const nonce = request.header('x-nonce');
  return {
    signature,
    timestamp: request.header('x-timestamp') ?? '',
    nonce,
    isSingleUse: isWrite || nonce !== undefined,
    payload: () => (isReadMethod(request.method) ? request.query : request.body()),
  };
}

/** A form that the host has left as bytes cannot run, and the host says what is wrong with it. */
function isParsedForm(request: RequestView): boolean {
  const { knownBody } = request;
  const isParsed = typeof knownBody === 'object' && !(knownBody instanceof Uint8Array);
  return isParsed && /urlencoded/i.test(request.header('content-type') ?? '');
}

/**
 * A signature covers bytes, and not how they are read. Sent again as a form or a query string, a JSON body that holds
 * `&query=` in some value would be another operation. So a form is not signed, and a query string begins with a plain name.
 */
export function checkGraphQLFormat(request: RequestView): Refusal | null {
  if (request.header('x-api-signature') === undefined) return null;
  const isAmbiguous = isReadMethod(request.method)
    ? !/^[\w.~%-]*(?:[=&]|$)/.test(request.query)
    : isParsedForm(request);
  return isAmbiguous
    ? refuse('INVALID_SIGNATURE', 'Sign a GraphQL request as JSON, or as a GET with ordinary parameters.')
    : null;
}

export function requestKey(signingSecret: string): string {
  return hash('sha256', signingSecret);
}

function checkForm({ timestamp, signature, nonce }: Signature, now: number): Refusal | null {
  if (!/^\d{1,16}$/.test(timestamp))
    return refuse('INVALID_SIGNATURE', 'X-Timestamp must be the Unix time in seconds.');
  if (Number(timestamp) > 1e12) {
    return refuse('TIMESTAMP_EXPIRED', 'X-Timestamp is in milliseconds. Send the Unix time in seconds.');
  }
  if (Math.abs(Number(timestamp) - Math.floor(now / 1000)) > toleranceSeconds)
    return refuse('TIMESTAMP_EXPIRED');
  if (!/^[0-9a-f]{64}$/i.test(signature)) {
    return refuse('INVALID_SIGNATURE', 'X-API-Signature must be an HMAC-SHA256 in 64 hex digits.');
  }
  // With a dot in the nonce, the start of a payload could be moved into it under the same signature.
  if (nonce !== undefined && !/^[\x21-\x2d\x2f-\x7e]{1,128}$/.test(nonce)) {
    return refuse(
      'INVALID_SIGNATURE',
      'X-Nonce must be 1 to 128 printable characters, with no dot or space.',
    );
  }
  return null;
}

export async function checkSignature(
  signed: Signature,
  hmacKey: string | null,
  now: () => number,
): Promise<Refusal | null> {
  if (hmacKey === null)
    return refuse('INVALID_SIGNATURE', 'This key has no signing secret. Send the request unsigned.');
  const payload = await signed.payload();
  if (payload === null) {
    return refuse(
      'INVALID_SIGNATURE',
      'This server cannot check a signature over a multipart upload, or any other body that is not JSON. Send it unsigned, with a token.',
    );
  }
  // The time is judged once the payload is here, so that a slow body cannot outlast the memory of its first use.
  const malformed = checkForm(signed, now());
  if (malformed) return malformed;
  const head = signed.nonce === undefined ? `${signed.timestamp}.` : `${signed.timestamp}.${signed.nonce}.`;
  const expected = createHmac('sha256', hmacKey).update(head).update(payload).digest();
  return timingSafeEqual(expected, Buffer.from(signed.signature, 'hex')) ? null : refuse('INVALID_SIGNATURE');
}

/**
 * What is remembered of a single-use request. The signature is remembered beside a nonce, because the same signed
 * text can be sent again with its nonce moved to the front of the payload.
 */
export function replayIds(keyId: string, { signature, nonce }: Signature): string[] {
  const values = [signature.toLowerCase(), ...(nonce === undefined ? [] : [`nonce ${nonce}`])];
  return values.map((value) => hash('sha256', `${keyId} ${value}`, 'base64url').slice(0, 22));
}

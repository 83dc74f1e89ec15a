import type { RefusalCode } from './errors.js';

/** `extensions.cost`. `limit` and `remaining` are of the limit that refused or, in an answer, has the least room. */
export interface CostReport {
  readonly estimated: number;
  readonly actual?: number;
  readonly limit?: number;
  readonly remaining?: number;
}

/** Why a request, an operation or a field is refused. The message never holds a credential. */
export interface Refusal {
  readonly code: RefusalCode;
  readonly message: string;
  /** Where waiting helps. */
  readonly retryAfterSeconds?: number;
  /** Where scopes are the cause. */
  readonly requiredScopes?: readonly string[];
  /** Where an operation's cost is the cause. */
  readonly cost?: CostReport;
}

const messages = {
  LIMIT_EXCEEDED: 'This operation costs too much. Ask for fewer rows or fields.',
  MISSING_API_KEY: 'This needs an API key.',
  INVALID_API_KEY: 'The API key is not valid. Check that it was copied whole, and has not been rotated.',
  EXPIRED_API_KEY: 'The API key or token has expired. Ask for a new one.',
  DISABLED_API_KEY: "The API key is disabled. Ask the API's operator to enable it.",
  REVOKED_API_KEY: 'The API key or token has been revoked. Ask for a new one.',
  SIGNATURE_REQUIRED: 'This key needs signed requests. Send X-Timestamp and X-API-Signature, or use a token.',
  INVALID_SIGNATURE:
    'The signature does not match. Sign the timestamp and the exact bytes of the body, before any compression.',
  TIMESTAMP_EXPIRED:
    "X-Timestamp is more than 300 seconds from the server's time. Check the clock and sign again.",
  REPLAYED_REQUEST: 'This signed request was already accepted. Sign it again with a new X-Nonce.',
  IP_NOT_ALLOWED: "Requests from this address are not allowed. Ask the API's operator to add it.",
  HTTPS_REQUIRED: 'Use HTTPS. Rotate any key that was sent without it.',
  FORBIDDEN: 'This key may not do that.',
  RATE_LIMITED: 'The rate limit is reached. Wait as long as Retry-After says.',
  CREDITS_EXHAUSTED:
    "This key has too few credits left. Wait for its refill, or ask the API's operator for more.",
  LOCKED_OUT: 'Too many unknown keys came from this address. Wait as long as Retry-After says.',
  SERVICE_UNAVAILABLE: 'API keys cannot be checked at the moment. Try again shortly.',
  ACCESS_PAUSED: "The API's operator has paused access. Try again later.",
} satisfies Record<RefusalCode, string>;

export function refuse(code: RefusalCode, message: string = messages[code]): Refusal {
  return { code, message };
}

export function refuseFor(code: RefusalCode, waitMs: number, message?: string): Refusal {
  return { ...refuse(code, message), retryAfterSeconds: Math.max(1, Math.ceil(waitMs / 1000)) };
}

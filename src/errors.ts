import type { ZodType } from 'zod';

/** Every reason to refuse a request, with its HTTP status. */
export const refusalStatus = {
  LIMIT_EXCEEDED: 400,
  MISSING_API_KEY: 401,
  INVALID_API_KEY: 401,
  EXPIRED_API_KEY: 401,
  DISABLED_API_KEY: 401,
  REVOKED_API_KEY: 401,
  SIGNATURE_REQUIRED: 401,
  INVALID_SIGNATURE: 401,
  TIMESTAMP_EXPIRED: 401,
  REPLAYED_REQUEST: 401,
  IP_NOT_ALLOWED: 403,
  HTTPS_REQUIRED: 403,
  FORBIDDEN: 403,
  RATE_LIMITED: 429,
  CREDITS_EXHAUSTED: 429,
  LOCKED_OUT: 429,
  SERVICE_UNAVAILABLE: 503,
  ACCESS_PAUSED: 503,
} as const;

export type RefusalCode = keyof typeof refusalStatus;

export type KeyscopeErrorCode =
  | 'FORBIDDEN'
  | 'BAD_USER_INPUT'
  | 'NOT_FOUND'
  | 'CONFLICT'
  | 'SERVICE_UNAVAILABLE'
  | 'INVALID_CONFIGURATION'
  | 'INVALID_SCHEMA';

/** What Keyscope throws for bad input, wrong settings and outages. The message never holds a credential. */
export class KeyscopeError extends Error {
  override readonly name = 'KeyscopeError';
  readonly code: KeyscopeErrorCode;
  /** The input or setting at fault, such as `scopes.1`. */
  readonly input: string | undefined;

  constructor(code: KeyscopeErrorCode, message: string, options: { input?: string; cause?: unknown } = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    this.input = options.input;
  }
}

export function badInput(input: string, problem: string): KeyscopeError {
  return new KeyscopeError('BAD_USER_INPUT', `${input}: ${problem}`, { input });
}

export function badSetting(input: string, problem: string): KeyscopeError {
  return new KeyscopeError('INVALID_CONFIGURATION', `${input}: ${problem}`, { input });
}

export function outage(service: string, cause?: unknown): KeyscopeError {
  return new KeyscopeError('SERVICE_UNAVAILABLE', `${service} is unavailable. Try again shortly.`, { cause });
}

export function isOutage(error: unknown): error is KeyscopeError {
  return error instanceof KeyscopeError && error.code === 'SERVICE_UNAVAILABLE';
}

/** Validates a value, and throws the first problem under its dotted path. Values are never quoted. */
export function parseWith<T>(
  schema: ZodType<T>,
  value: unknown,
  fail: (input: string, problem: string) => Error,
  path: PropertyKey[] = [],
): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const unknownName = issue?.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
  const input = [...path, ...(issue?.path ?? []), ...unknownName].map(String).join('.') || 'input';
  const problem = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue?.message;
  throw fail(input, unknownName.length > 0 ? 'unknown name' : (problem ?? 'invalid'));
}

/** The host's code may quote a credential anywhere in an error. These take it out before the error is sent or logged. */
import { LRUCache } from 'lru-cache';
import { type HttpRequest, viewRequest } from '../authentication/request.js';
import { findCredential, type KeySource } from '../authentication/sources.js';
import { redactCredentials } from '../keys/format.js';
import { attempt } from '../maybe-promise.js';

export type Redact = (text: string) => string;

/** For errors that arrive with no request: the latest accepted keys that have no shape to be found by. */
export class RecentKeys {
  readonly #keys = new LRUCache<string, true>({ max: 1000 });

  add(key: string): void {
    this.#keys.set(key, true);
  }

  readonly redact: Redact = (text) => redactCredentials(text, ...this.#keys.keys());
}

function redactJson(value: unknown, redact: Redact): unknown {
  if (typeof value === 'string') return redact(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => redactJson(item, redact));
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [redact(name), redactJson(item, redact)]),
  );
}

/** The same object if a client would see no credential in it, or else a copy without them. */
export function redactData<Data extends object>(data: Data, redact: Redact): Data {
  let json: string;
  try {
    json = JSON.stringify(data);
  } catch {
    // It cannot be sent either.
    return data;
  }
  const redacted = redactJson(JSON.parse(json), redact);
  return JSON.stringify(redacted) === json ? data : (redacted as Data);
}

/** In place. An error's `extensions.http.headers` become the answer's. */
export function redactHeaders(headers: unknown, redact: Redact): void {
  if (headers instanceof Map) for (const [name, value] of headers) headers.set(name, redact(String(value)));
}

/** In place, for an error that a server holds and is about to format or log. */
export function redactError(error: Error & { extensions?: object }, redact: Redact): void {
  const replace = (name: string, value: unknown): void => {
    if (value !== Reflect.get(error, name))
      Reflect.defineProperty(error, name, { value, configurable: true, writable: true });
  };
  replace('stack', error.stack && redact(error.stack));
  replace('message', redact(String(error.message)));
  if (!error.extensions) return;
  // Apollo reads `http`, whose headers are no JSON, and does not send it.
  const { http, ...sent } = error.extensions as Record<string, unknown>;
  redactHeaders((http as { headers?: unknown } | undefined)?.headers, redact);
  const redacted = redactData(sent, redact);
  if (redacted !== sent) replace('extensions', { ...redacted, http });
}

/** In place, for a result's errors and their causes, which a host may log before it formats them. */
export function redactErrors(errors: readonly unknown[] | undefined, redact: Redact): void {
  // A set is read on as it grows, and holds a cause that is its own only once.
  const found = new Set(errors);
  for (const error of found) {
    if (!(error instanceof Error)) continue;
    redactError(error, redact);
    const {
      originalError,
      cause,
      errors: parts,
    } = error as Error & { originalError?: unknown; errors?: unknown };
    for (const inner of [originalError, cause, parts].flat()) found.add(inner);
  }
}

/** For an error that will be printed whole, with whatever hangs on it, such as the request. */
export function redactedCopy(error: unknown, redact: Redact): Error {
  const copy = new Error(redact(error instanceof Error ? error.message : String(error)));
  copy.stack = error instanceof Error && error.stack ? redact(error.stack) : undefined;
  return copy;
}

/** For what the host's code threw about a request, on its way back to the host's framework. */
export async function withoutCredential(
  error: unknown,
  request: HttpRequest,
  sources: readonly KeySource[],
): Promise<Error> {
  const found = await attempt(
    () => findCredential(viewRequest(request, {}), { sources, requireAllSources: false }),
    (credential) => credential,
    () => null,
  );
  const redact: Redact = (text) => redactCredentials(text, typeof found === 'string' ? found : null);
  if (!(error instanceof Error) || Object.isFrozen(error)) return redactedCopy(error, redact);
  redactError(error, redact);
  return error;
}

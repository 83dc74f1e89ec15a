import { signRequest } from '../../client/sign.js';
import { settings } from '../settings.js';
import { plural } from '../wording.js';
import type { Variables } from './types.js';

export interface Credential {
  readonly key: string;
  /** Only for a key that must sign its requests. */
  readonly signingSecret: string | null;
}

/** A failure in words for the user. `input` is the form field at fault, such as `scopes.1`. */
export class Problem extends Error {
  readonly code: string | undefined;
  readonly input: string | undefined;
  readonly status: number | undefined;

  constructor(message: string, about: { code?: string; input?: string; status?: number } = {}) {
    super(message);
    this.code = about.code;
    this.input = about.input;
    this.status = about.status;
  }
}

export const toProblem = (error: unknown): Problem =>
  error instanceof Problem ? error : new Problem(error instanceof Error ? error.message : 'That failed.');

interface Answer {
  readonly data?: unknown;
  readonly errors?: readonly { message: string; extensions?: { code?: string; input?: string } }[];
}

const timeoutMs = 60_000;

async function credentialHeaders({ key, signingSecret }: Credential, body: string): Promise<object> {
  // `fetch` would fail as if the network had.
  if (!/^[\x21-\x7e]+$/.test(key)) throw new Problem('A key has no spaces or accents. Copy it again.');
  const headers = Object.fromEntries(settings.keyHeaders.map(({ name, prefix }) => [name, prefix + key]));
  if (signingSecret === null) return headers;
  if (!isSecureContext) throw new Problem('A browser signs requests only over HTTPS or on localhost.');
  return { ...headers, ...(await signRequest({ signingSecret, payload: body, nonce: crypto.randomUUID() })) };
}

/** Redirects are refused, because a browser would take the key's header along. */
export async function post(
  path: string,
  credential: Credential | null,
  operation: object,
  extraHeaders: Readonly<Record<string, string>> = {},
): Promise<{ response: Response; answer: Answer }> {
  const body = JSON.stringify(operation);
  const headers = new Headers({
    'content-type': 'application/json',
    ...(credential && (await credentialHeaders(credential, body))),
  });
  for (const [name, value] of Object.entries(extraHeaders)) headers.set(name, value);
  const signal = AbortSignal.timeout(timeoutMs);
  const response = await fetch(path, { method: 'POST', headers, body, redirect: 'error', signal }).catch(
    () => {
      throw new Problem('The server did not answer. Check your connection and try again.');
    },
  );
  const answer: unknown = await response.json().catch(() => null);
  if (typeof answer !== 'object' || answer === null)
    throw new Problem(`The server's answer was not GraphQL (HTTP ${response.status}). Try again shortly.`);
  return { response, answer };
}

/** Runs an operation of the management API, and throws its first error. */
export async function request<T>(
  credential: Credential | null,
  query: string,
  variables?: Variables,
): Promise<T> {
  const { response, answer } = await post(settings.managementPath, credential, { query, variables });
  const error = answer.errors?.[0];
  if (!error && answer.data) return answer.data as T;
  const waitSeconds = Number(response.headers.get('retry-after'));
  const message = (error?.message ?? `The server refused the request (HTTP ${response.status}).`).replace(
    'Wait as long as Retry-After says.',
    `Try again in ${plural(waitSeconds || 1, 'second')}.`,
  );
  throw new Problem(message, { ...error?.extensions, status: response.status });
}

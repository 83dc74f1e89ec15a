import { signRequest } from './sign.js';

export interface CreateFetchOptions {
  /** A key or a token, or a function that gives the current one. */
  key: string | (() => string | Promise<string>);
  /** Signs every request, each with a new nonce. */
  signingSecret?: string | undefined;
  /** Default `X-API-Key`. With `Authorization`, the scheme is `Bearer`. */
  header?: string;
  /** How often to wait as `Retry-After` says and try again. Default 2. */
  maxRetries?: number;
  /** A longer wait is not made: the refusal is returned. Default 60. */
  maxWaitSeconds?: number;
  /** Default: the global one. */
  fetch?: typeof fetch;
}

interface Hop {
  readonly url: URL;
  readonly method: string;
  readonly headers: Headers;
  readonly body: Uint8Array<ArrayBuffer> | null;
}

const maxRedirects = 10;
const credentialHeaders = [
  'authorization',
  'proxy-authorization',
  'cookie',
  'x-api-key',
  'x-api-signature',
  'x-timestamp',
  'x-nonce',
];

function waitSecondsOf(response: Response): number {
  const header = response.headers.get('retry-after');
  if (header === null || (response.status !== 429 && response.status !== 503)) return NaN;
  return /^\d+$/.test(header) ? Number(header) : Math.max(0, (Date.parse(header) - Date.now()) / 1000);
}

/** Part of a refused batch may have run, so it is not sent again. */
function isBatch({ body }: Hop): boolean {
  return body !== null && new TextDecoder().decode(body.subarray(0, 64)).trimStart().startsWith('[');
}

function wait(seconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, signal.aborted ? 0 : seconds * 1000);
    signal.addEventListener('abort', end);
  });
}

function follow(hop: Hop, response: Response): Hop | null {
  const location = response.headers.get('location');
  if (location === null || ![301, 302, 303, 307, 308].includes(response.status)) return null;
  const url = new URL(location, hop.url);
  if (!/^https?:$/.test(url.protocol)) throw new TypeError('A redirect must lead to an HTTP URL.');
  const becomesGet =
    response.status === 303 ? hop.method !== 'HEAD' : response.status < 307 && hop.method === 'POST';
  if (!becomesGet) return { ...hop, url };
  const headers = new Headers([...hop.headers].filter(([name]) => !name.startsWith('content-')));
  return { url, method: 'GET', headers, body: null };
}

/**
 * A `fetch` that adds the key, signs, and honours `Retry-After`. Once a redirect leaves the first origin, no credential
 * is sent again. A browser hides where a redirect leads, so there it is not followed.
 *
 * @example
 * new HttpLink({ uri, fetch: createFetch({ key, signingSecret }) });
 */
export function createFetch(options: CreateFetchOptions): typeof fetch {
  const {
    key,
    signingSecret,
    header = 'X-API-Key',
    maxRetries = 2,
    maxWaitSeconds = 60,
    fetch: send = fetch,
  } = options;
  if (!key) throw new TypeError('createFetch needs a key.');

  const withCredentials = async ({ url, headers, body, method }: Hop): Promise<Headers> => {
    const result = new Headers(headers);
    const text = (typeof key === 'function' ? await key() : key).trim();
    // `Headers` would quote the value in its own error.
    if (!/^[\x21-\x7e]+$/.test(text)) throw new TypeError('The key must be printable ASCII with no spaces.');
    result.set(header, header.toLowerCase() === 'authorization' ? `Bearer ${text}` : text);
    if (signingSecret) {
      const payload = method === 'GET' || method === 'HEAD' ? url.search.slice(1) : (body ?? '');
      const signature = await signRequest({ signingSecret, payload, nonce: crypto.randomUUID() });
      for (const [name, value] of Object.entries(signature)) result.set(name, value);
    }
    return result;
  };
  const withoutCredentials = ({ headers }: Hop): Headers =>
    new Headers(
      [...headers].filter(([name]) => name !== header.toLowerCase() && !credentialHeaders.includes(name)),
    );

  return async (input, init) => {
    const request = new Request(input, init);
    const { signal, method, headers } = request;
    const body = request.body === null ? null : new Uint8Array(await request.arrayBuffer());
    let hop: Hop = { url: new URL(request.url), method, headers, body };
    const { origin } = hop.url;
    for (let retries = 0, redirects = 0, trusted = true; ;) {
      signal.throwIfAborted();
      trusted &&= hop.url.origin === origin;
      const response = await send(hop.url.href, {
        ...init,
        method: hop.method,
        body: hop.body,
        headers: trusted ? await withCredentials(hop) : withoutCredentials(hop),
        redirect: request.redirect === 'error' ? 'error' : 'manual',
        signal,
      });
      const next = request.redirect === 'follow' ? follow(hop, response) : null;
      const seconds = waitSecondsOf(response);
      if (!next && !(seconds <= maxWaitSeconds && retries++ < maxRetries && !isBatch(hop))) return response;
      await response.body?.cancel();
      if (next && ++redirects > maxRedirects) throw new TypeError('Too many redirects.');
      if (next) hop = next;
      else await wait(seconds, signal);
    }
  };
}

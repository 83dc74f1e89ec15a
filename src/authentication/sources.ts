import { all, type MaybePromise, andThen } from '../maybe-promise.js';
import { callHost } from '../host-code.js';
import { refuse, type Refusal } from '../refusal.js';
import { mayBeForged } from './forgery.js';
import type { HttpRequest, RequestView } from './request.js';
import { isForeignJwt } from './token.js';

/** The host's own way to find a key. It gets the request as the host passed it, parsed body and all. */
export type KeyExtractor = (request: HttpRequest) => MaybePromise<string | null | undefined>;

/** A place where a key may be: a header, a scheme of `Authorization`, a query parameter, a cookie, or the host's own. */
export type KeySource =
  { header: string } | { scheme: string } | { query: string } | { cookie: string } | KeyExtractor;

export interface SourceOptions {
  readonly sources: readonly KeySource[];
  readonly requireAllSources: boolean;
}

export function describeSource(source: KeySource): string {
  if (typeof source === 'function') return 'the place that this API documents';
  if ('header' in source) return `the ${source.header} header`;
  if ('scheme' in source) return `Authorization: ${source.scheme}`;
  return 'query' in source ? `the ${source.query} query parameter` : `the ${source.cookie} cookie`;
}

/** The headers that can carry a key, each with what goes before the key. */
export function keyHeaders(sources: readonly KeySource[]): { name: string; prefix: string }[] {
  return sources.flatMap((source) => {
    if ('header' in source) return { name: source.header, prefix: '' };
    return 'scheme' in source ? { name: 'Authorization', prefix: `${source.scheme} ` } : [];
  });
}

function readCookies(request: RequestView, name: string): string[] {
  return (request.header('cookie') ?? '')
    .split(';')
    .filter((pair) => pair.trimStart().startsWith(`${name}=`))
    .map(
      (pair) =>
        new URLSearchParams(`v=${pair.slice(pair.indexOf('=') + 1).replace(/[+&]/g, encodeURIComponent)}`),
    )
    .map((decoded) => (decoded.get('v') ?? '').trim().replace(/^"(.*)"$/, '$1'));
}

function readScheme(request: RequestView, scheme: string): string[] {
  const header = request.header('authorization');
  if (!header) return [];
  const prefix = scheme.toLowerCase();
  return header
    .split(', ')
    .map((value) => value.trim())
    .filter(
      (value) =>
        value.slice(0, prefix.length).toLowerCase() === prefix && /\s/.test(value.charAt(prefix.length)),
    )
    .map((value) => value.slice(prefix.length).trim())
    .filter((value) => !isForeignJwt(value));
}

function runExtractor(extract: KeyExtractor, request: RequestView): MaybePromise<string[]> {
  const found = callHost('The key extractor', () => extract(request.native));
  // An extractor that reads the body may hand over whatever a client put there.
  return andThen(found, (value) => (typeof value === 'string' ? [value] : []));
}

function read(source: KeySource, request: RequestView): MaybePromise<string[]> {
  if (typeof source === 'function') return runExtractor(source, request);
  if ('header' in source) return [request.header(source.header.toLowerCase()) ?? ''];
  if ('scheme' in source) return readScheme(request, source.scheme);
  if ('query' in source) return new URLSearchParams(request.query).getAll(source.query);
  return readCookies(request, source.cookie);
}

/** The one credential in a request, null if it has none, or the reason why it cannot be told. */
export function findCredential(
  request: RequestView,
  { sources, requireAllSources }: SourceOptions,
): MaybePromise<string | null | Refusal> {
  return andThen(all(sources.map((source) => read(source, request))), (valuesBySource) => {
    let credential: string | null = null;
    let missing: KeySource | undefined;
    let onlyInCookie = true;
    for (const [index, source] of sources.entries()) {
      let isPresent = false;
      for (const given of valuesBySource[index] ?? []) {
        const value = given.trim();
        if (value === '') continue;
        isPresent = true;
        if ((credential ??= value) !== value)
          return refuse('INVALID_API_KEY', 'The request carries two different keys. Send one.');
      }
      if (!isPresent) missing ??= source;
      else if (!('cookie' in source)) onlyInCookie = false;
    }
    if (credential === null) return null;
    if (requireAllSources && missing) {
      return refuse('MISSING_API_KEY', `The key must also be sent in ${describeSource(missing)}.`);
    }
    if (onlyInCookie && mayBeForged(request)) {
      return refuse(
        'MISSING_API_KEY',
        'A key in a cookie counts only in a same-origin request, or with Content-Type: application/json or Apollo-Require-Preflight.',
      );
    }
    return credential;
  });
}

import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { KeyscopeError } from '../errors.js';
import type { MaybePromise } from '../maybe-promise.js';

/** A request from Node, Express, Fastify or the Fetch API. */
export type HttpRequest = IncomingMessage | { raw: IncomingMessage } | Request;

export interface RequestOptions {
  /** The body's bytes as they arrived, for signed requests. Default: the request's `rawBody` property. */
  rawBody?: Uint8Array | string | undefined;
  /** The peer's address, for a Fetch request, which has no socket. */
  ip?: string | undefined;
}

/** What authentication reads of a request, whatever framework it came from. */
export interface RequestView {
  readonly native: HttpRequest;
  readonly method: string;
  /** Raw, and without the `?`. */
  readonly query: string;
  readonly host: string | undefined;
  readonly peer: string | undefined;
  readonly encrypted: boolean;
  /** By lower-case name. Repeats are joined with commas. */
  header(name: string): string | undefined;
  /** Null for an upload or another body that is not JSON, where the host has not kept its bytes. */
  body(): MaybePromise<Uint8Array | string | null>;
  /** The body as far as the host has read it: parsed, or as bytes, or not at all. */
  readonly knownBody: unknown;
  /** What a graphql-ws client sent when it connected. */
  readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
}

export function isWebSocket(request: RequestView): boolean {
  return /websocket/i.test(request.header('upgrade') ?? '');
}

function queryOf(url: string): string {
  const start = url.indexOf('?');
  return start < 0 ? '' : url.slice(start + 1);
}

/** For JSON that is the host's mistake. Any other kind of body is the client's choice, and must not cause a 500. */
function missingRawBody(contentType: string | null | undefined): null {
  if (contentType && !/^application\/json\s*(?:;|$)/i.test(contentType)) return null;
  throw new KeyscopeError(
    'INVALID_CONFIGURATION',
    'This request is signed, but the server did not give Keyscope its raw body. Pass { rawBody } beside the request, ' +
      'or set req.rawBody before the guard runs; in Express: express.json({ verify: (req, res, bytes) => { req.rawBody = bytes; } }).',
  );
}

function viewFetch(request: Request, options: RequestOptions): RequestView {
  const read = async (): Promise<Uint8Array | null> =>
    request.bodyUsed
      ? missingRawBody(request.headers.get('content-type'))
      : new Uint8Array(await request.clone().arrayBuffer());
  return {
    native: request,
    method: request.method,
    query: queryOf(request.url),
    host: request.headers.get('host') ?? URL.parse(request.url)?.host,
    peer: options.ip,
    encrypted: request.url.startsWith('https:'),
    header: (name) => request.headers.get(name) ?? undefined,
    body: () => options.rawBody ?? read(),
    knownBody: options.rawBody,
  };
}

function nodeHeader(message: IncomingMessage, name: string): string | undefined {
  const value = message.headers[name];
  // Node keeps only the first Authorization header, which would hide a second key.
  const all = name === 'authorization' && value ? (message.headersDistinct?.[name] ?? value) : value;
  return Array.isArray(all) ? all.join(', ') : all;
}

function viewNode(request: Exclude<HttpRequest, Request>, options: RequestOptions): RequestView {
  const message = 'raw' in request ? request.raw : request;
  const { headers } = message;
  const socket = message.socket as Partial<TLSSocket> | undefined;
  const rawBody = options.rawBody ?? (request as RequestOptions).rawBody;
  const isEmpty = (): boolean =>
    headers['content-length'] === '0' ||
    (message.httpVersionMajor === 1 && !headers['content-length'] && !headers['transfer-encoding']);
  return {
    native: request,
    method: message.method ?? 'POST',
    query: queryOf(message.url ?? ''),
    host: headers.host ?? (headers[':authority'] as string | undefined),
    peer: options.ip ?? socket?.remoteAddress,
    encrypted: socket?.encrypted === true,
    header: (name) => nodeHeader(message, name),
    body: () => rawBody ?? (isEmpty() ? '' : missingRawBody(headers['content-type'])),
    knownBody: (request as { body?: unknown }).body ?? rawBody,
  };
}

export function viewRequest(request: HttpRequest, options: RequestOptions = {}): RequestView {
  const headers = (request as Partial<Request> | undefined)?.headers;
  if (!headers && !(request as { raw?: unknown } | undefined)?.raw) {
    throw new TypeError(
      'Keyscope needs the HTTP request, as in: context: ({ req }) => keyscope.context(req).',
    );
  }
  return typeof headers?.get === 'function'
    ? viewFetch(request as Request, options)
    : viewNode(request as Exclude<HttpRequest, Request>, options);
}

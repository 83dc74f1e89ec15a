import { GraphQLError } from 'graphql';
import type { Auth, Caller } from '../authentication/caller.js';
import {
  type HttpRequest,
  type RequestOptions,
  type RequestView,
  viewRequest,
} from '../authentication/request.js';
import { checkGraphQLFormat } from '../authentication/signature.js';
import type { CallKind } from '../budget/bill.js';
import type { Execution } from '../guards/execution.js';
import { likelyCallKind } from '../operations/call-kind.js';
import { refuse, type Refusal } from '../refusal.js';
import type { Gate, RefusedVisit } from './gate.js';
import { Session } from './session.js';

/** What `keyscope.context` gives. Spread all of it into your own context: the guards rely on a hidden property. */
export interface KeyscopeContext {
  /** Null for a caller with no key. */
  readonly auth: Auth | null;
}

/** Symbols survive the shallow copy that Apollo makes for each operation, and cannot come from a client. */
const sessionKey = Symbol('keyscope.session');
export const executionKey = Symbol('keyscope.execution');

export interface Carrier {
  [sessionKey]?: Session;
  /** Of the operation that a transport has admitted. */
  [executionKey]?: Execution;
}

export const foreignContext = refuse(
  'FORBIDDEN',
  'The server did not authenticate this request: its context must include all of keyscope.context(request).',
);

export function toContext(session: Session): KeyscopeContext & Carrier {
  return { auth: session.caller?.auth ?? null, [sessionKey]: session };
}

/** The host's context with Keyscope's added. Onto a copy, since the host may return one object for every request. */
export function mergeContexts<Own extends object>(host: object | undefined, own: Own): Own {
  return Object.assign(
    Object.create(Object.getPrototypeOf(host ?? {}) as object | null) as object,
    host,
    own,
  );
}

/** Null for a context that this Keyscope did not make. `context.auth` is never consulted: anything can set it. */
export function sessionOf(gate: Gate, context: unknown): Session | null {
  const session = (context as Carrier | null | undefined)?.[sessionKey];
  return session?.services === gate.services ? session : null;
}

/** An error that makes Apollo answer with the refusal's status and headers. */
export async function toHttpError(
  gate: Gate,
  refusal: Refusal,
  { rateLimit, visit }: Session | RefusedVisit,
  request: HttpRequest,
): Promise<GraphQLError & { extensions: { http: { status: number } } }> {
  const { status, headers, error } = await gate.services.responder.respond(
    refusal,
    rateLimit,
    request,
    visit,
  );
  const http = { status, headers: new Map(Object.entries(headers)) };
  const result = new GraphQLError(error.message, { extensions: { ...error.extensions, http } });
  result.stack = undefined;
  return result as typeof result & { extensions: { http: typeof http } };
}

/** The text of a request's documents, as far as it can be had before the host's server reads it. */
function documentText({ method, query, knownBody }: RequestView): string {
  if (method === 'GET') return new URLSearchParams(query).get('query') ?? '';
  if (typeof knownBody === 'string' || knownBody instanceof Uint8Array)
    return Buffer.from(knownBody).toString();
  const operations = [knownBody].flat() as ({ query?: unknown } | null | undefined)[];
  return operations
    .map((operation) => (typeof operation?.query === 'string' ? operation.query : ''))
    .join(' ');
}

/** Finds who is behind a GraphQL request over HTTP, and counts the call. */
export function enterRequest(gate: Gate, view: RequestView): Promise<Session | RefusedVisit> {
  const callOf = (caller: Caller | null): CallKind => likelyCallKind(caller, () => documentText(view));
  return gate.enter(view, { callOf, objection: checkGraphQLFormat(view) });
}

export async function createContext(
  gate: Gate,
  request: HttpRequest,
  options?: RequestOptions,
): Promise<KeyscopeContext> {
  const entered = await enterRequest(gate, viewRequest(request, options));
  if (entered instanceof Session) return toContext(entered);
  const error = await toHttpError(gate, entered.refusal, entered, request);
  gate.logRequest(entered, null, error.extensions.http.status);
  throw error;
}

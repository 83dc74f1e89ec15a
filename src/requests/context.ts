import { GraphQLError } from 'graphql';
import type { Gate } from './gate.js';
import type { Auth } from '../authentication/principal.js';
import { type RateLimitStatus, refuse, type Refusal } from '../refusal.js';
import { type HttpRequest, type RequestOptions, viewRequest } from '../authentication/request.js';
import { Session } from './session.js';
import type { Operation } from '../operations/operation.js';

/** What `keyscope.context` gives. Spread all of it into your own context: the guards rely on a hidden property. */
export interface KeyscopeContext {
  /** Null for a caller with no key. */
  readonly auth: Auth | null;
}

/** Symbols survive the shallow copy that Apollo makes for each operation, and cannot come from a client. */
const sessionKey = Symbol('keyscope.session');
export const admittedKey = Symbol('keyscope.admitted');

export interface Carrier {
  [sessionKey]?: { readonly session: Session; readonly request: HttpRequest };
  /** The operation that a transport has already admitted. */
  [admittedKey]?: Operation;
}

export const foreignContext = refuse(
  'FORBIDDEN',
  'The server did not authenticate this request: its context must include all of keyscope.context(request).',
);

export function toContext(session: Session, request: HttpRequest): KeyscopeContext & Carrier {
  return { auth: session.auth, [sessionKey]: { session, request } };
}

/** Null for a context that this Keyscope did not make. `context.auth` is never consulted: anything can set it. */
export function entryOf(gate: Gate, context: unknown): { session: Session; request: HttpRequest } | null {
  const entry = (context as Carrier | null | undefined)?.[sessionKey];
  return entry?.session.services === gate.services ? entry : null;
}

/** An error that makes Apollo answer with the refusal's status and headers. */
export async function toHttpError(
  gate: Gate,
  refusal: Refusal,
  rateLimit: RateLimitStatus | null,
  request: HttpRequest,
): Promise<GraphQLError & { extensions: { http: { status: number } } }> {
  const { status, headers, error } = await gate.responder.respond(refusal, rateLimit, request);
  const http = { status, headers: new Map(Object.entries(headers)) };
  const result = new GraphQLError(error.message, { extensions: { ...error.extensions, http } });
  result.stack = undefined;
  return result as typeof result & { extensions: { http: typeof http } };
}

export async function createContext(
  gate: Gate,
  request: HttpRequest,
  options?: RequestOptions,
): Promise<KeyscopeContext> {
  const entry = await gate.enter(viewRequest(request, options));
  if (entry instanceof Session) return toContext(entry, request);
  const error = await toHttpError(gate, entry.refusal, entry.rateLimit, request);
  const { reporter, now } = gate.services;
  reporter.finished(entry.principal, entry.visit, null, error.extensions.http.status, now());
  throw error;
}

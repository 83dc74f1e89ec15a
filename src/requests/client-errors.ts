import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { redactData } from './redaction.js';
import type { Session } from './session.js';
import { refusalStatus } from '../errors.js';
import { redactCredentials } from '../keys/format.js';
import { mayIntrospect } from '../operations/introspection.js';
import type { Plan } from '../directives/plan.js';

/** graphql-js reads a whole document again for each node of each error, so errors in a longer one get no place. */
export const maxLocatedLength = 8192;

const answerCodes = new Set([...Object.keys(refusalStatus), 'BAD_USER_INPUT', 'NOT_FOUND', 'CONFLICT']);

/** graphql-js quotes a whole input object when any part of it is wrong, and that may be `verifyApiKey`'s. */
const quotedCredential = /\b(key|token|sha256|sha512): "(?:[^"\\]|\\.)*"/g;

/** Fifty errors may each quote a megabyte of variables. The words at the cut go too: one may be part of a credential. */
function shorten(message: string): string {
  if (message.length <= 1000) return message;
  return `${message.slice(0, 300).replace(/\S*$/, '')}… ${message.slice(-500).replace(/^\S*\s*\S*/, '')}`;
}

function cleanMessage(
  { message, path }: GraphQLFormattedError,
  plan: Plan | null,
  session: Session | null,
): string {
  if (path || typeof message !== 'string') return message;
  const unquoted = shorten(message).replace(quotedCredential, '$1: "[redacted]"');
  const suggestion =
    plan && mayIntrospect(plan, session?.caller ?? null) ? -1 : unquoted.lastIndexOf(' Did you mean ');
  return suggestion < 0 ? unquoted : unquoted.slice(0, suggestion);
}

/** Null for a repeat of a denial that is in `seen`. */
function toClientError(
  error: GraphQLFormattedError,
  plan: Plan | null,
  session: Session | null,
  seen: Set<string>,
): GraphQLFormattedError | null {
  const { stacktrace, http, ...extensions } = error.extensions ?? {};
  const message = cleanMessage(error, plan, session);
  const isAnswer = answerCodes.has(String(extensions.code));
  if (isAnswer && error.path) {
    const place = `${error.path.join('.')} ${message}`;
    if (seen.has(place)) return null;
    seen.add(place);
  }
  // A stack trace begins with the message as it was, and an answer needs none.
  const isChanged = isAnswer || message !== error.message;
  return redactData(
    isChanged ? { ...error, message, ...(error.extensions && { extensions }) } : error,
    (text) => redactCredentials(text, session?.visit.credential),
  );
}

/** Errors as a client may see them: no credential, no repeats, and no suggestions for one who may not introspect. */
export function toClientErrors(
  errors: readonly GraphQLFormattedError[],
  plan: Plan | null,
  session: Session | null,
): GraphQLFormattedError[] {
  const seen = new Set<string>();
  return errors.flatMap((error) => toClientError(error, plan, session, seen) ?? []);
}

/** The same, for a host that has yet to format them. It may have cached an error, so none is changed in place. */
export function toClientErrorObjects(
  errors: readonly GraphQLError[],
  plan: Plan | null,
  session: Session | null,
): GraphQLError[] {
  const seen = new Set<string>();
  return errors.flatMap((error) => {
    // A result that comes from a cache has plain objects.
    const formatted = typeof error.toJSON === 'function' ? error.toJSON() : (error as GraphQLFormattedError);
    const clean = toClientError(formatted, plan, session, seen);
    if (!clean) return [];
    if (clean === formatted) return error;
    const { nodes, source, positions, path } = error;
    const { http } = error.extensions ?? {};
    const kept = http
      ? { http: redactData(http, (text) => redactCredentials(text, session?.visit.credential)) }
      : {};
    return new GraphQLError(clean.message, {
      nodes,
      source,
      positions,
      path,
      extensions: { ...clean.extensions, ...kept },
    });
  });
}

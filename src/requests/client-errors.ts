import type { GraphQLFormattedError } from 'graphql';
import type { Session } from './session.js';
import { refusalStatus } from '../errors.js';
import { redactCredentials } from '../keys/format.js';
import { mayIntrospect } from '../operations/introspection.js';
import type { Plan } from '../directives/plan.js';

/** graphql-js reads a whole document again for each node of each error, so errors in a longer one get no place. */
export const maxLocatedLength = 8192;

const answerCodes = new Set([...Object.keys(refusalStatus), 'BAD_USER_INPUT', 'NOT_FOUND', 'CONFLICT']);

/** graphql-js quotes a whole input object when any part of it is wrong, and that may be `verifyApiKey`'s. */
const quotedCredential = /\b(key|sha256): "(?:[^"\\]|\\.)*"/g;

/** Fifty errors may each quote a megabyte of variables. The words at the cut go too: one may be part of a credential. */
function shorten(message: string): string {
  if (message.length <= 1000) return message;
  return `${message.slice(0, 300).replace(/\S*$/, '')}… ${message.slice(-500).replace(/^\S*\s*\S*/, '')}`;
}

function cleanMessage({ message, path }: GraphQLFormattedError, plan: Plan, session: Session | null): string {
  const text = redactCredentials(path ? message : shorten(message), session?.visit.credential);
  if (path) return text;
  const unquoted = text.replace(quotedCredential, '$1: "[redacted]"');
  const suggestion = mayIntrospect(plan, session?.caller ?? null)
    ? -1
    : unquoted.lastIndexOf(' Did you mean ');
  return suggestion < 0 ? unquoted : unquoted.slice(0, suggestion);
}

/** Errors as a client may see them: no credential, no repeats, and no suggestions for one who may not introspect. */
export function toClientErrors(
  errors: readonly GraphQLFormattedError[],
  plan: Plan,
  session: Session | null,
): GraphQLFormattedError[] {
  const seen = new Set<string>();
  return errors.flatMap((error) => {
    const { stacktrace, http, ...extensions } = error.extensions ?? {};
    const message = typeof error.message === 'string' ? cleanMessage(error, plan, session) : error.message;
    // A stack trace begins with the message as it was.
    if (!answerCodes.has(String(extensions.code)))
      return [
        message === error.message ? error : { ...error, message, ...(error.extensions && { extensions }) },
      ];
    const place = error.path && `${error.path.join('.')} ${message}`;
    if (place && seen.has(place)) return [];
    if (place) seen.add(place);
    return [{ ...error, message, extensions }];
  });
}

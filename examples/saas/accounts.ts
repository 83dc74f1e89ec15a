// The app's own users and sessions. A real one keeps them in its database, and its passwords as slow hashes.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export interface Account {
  readonly login: string;
  readonly companyId: string;
}

export const accounts: readonly Account[] = [
  { login: 'harbour-dev', companyId: 'harbour' },
  { login: 'summit-dev', companyId: 'summit' },
];

/** New at each start, and the same for both accounts. */
export const password = randomBytes(9).toString('base64url');

const sessions = new Map<string, Account>();
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

const sessionIdOf = ({ headers }: Pick<IncomingMessage, 'headers'>): string =>
  /(?:^|; )session=([\w-]+)/.exec(headers.cookie ?? '')?.[1] ?? '';

export const accountOf = (request: Pick<IncomingMessage, 'headers'>): Account | undefined =>
  sessions.get(sessionIdOf(request));

/** Gives the id of the new session, or null. */
export function signIn(login: unknown, given: unknown): string | null {
  const account = accounts.find((known) => known.login === login);
  if (!account || !timingSafeEqual(digest(String(given)), digest(password))) return null;
  const id = randomBytes(24).toString('base64url');
  sessions.set(id, account);
  return id;
}

export function signOut(request: IncomingMessage): void {
  sessions.delete(sessionIdOf(request));
}

import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Connection } from './api/connection.js';
import type { Operations } from './api/operations.js';
import type { Caller, Key } from './api/types.js';

export interface Secrets {
  readonly apiKey: Key;
  /** Absent where only the signing secret was replaced. */
  readonly key?: string;
  readonly signingSecret: string;
}

export interface Session {
  readonly connection: Connection;
  readonly api: Operations;
  readonly caller: Caller;
  /** Grows with each `refresh`, which makes everything on the page load again. */
  readonly revision: number;
  readonly refresh: (announcement?: string) => void;
  readonly reveal: (secrets: Secrets) => void;
  readonly signOut: (reason?: string) => void;
}

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new TypeError('useSession is for signed-in pages.');
  return session;
}

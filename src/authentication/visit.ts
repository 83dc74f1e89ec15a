import type { Address } from '../access/addresses.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { Caller } from './caller.js';
import type { Signature } from './signature.js';

/** What one request brought with it, whatever its transport. */
export interface Visit {
  readonly credential: string | null;
  /** Who is signed in, for a request with no key. It is `other origin` where the request may be forged, and nobody is asked. */
  readonly findUser: (() => MaybePromise<Caller | null>) | 'other origin' | null;
  readonly signature: Signature | null;
  readonly address: Address | null;
  readonly userAgent: string | undefined;
  readonly at: number;
  /** The server is looking again at a credential that it has accepted. That is no guess, and its signature has passed. */
  readonly isRecheck: boolean;
}

import type { Address } from '../access/addresses.js';
import type { Signature } from './signature.js';

/** What one request brought with it, whatever its transport. */
export interface Visit {
  readonly credential: string | null;
  readonly signature: Signature | null;
  readonly address: Address | null;
  readonly userAgent: string | undefined;
  readonly at: number;
  /** The server is looking again at a credential that it has accepted. That is no guess, and its signature has passed. */
  readonly isRecheck: boolean;
}

import type { Roles } from '../access/grant.js';
import type { KeyFormat } from './format.js';
import type { RateLimit } from './record.js';
import type { ResourceTypes } from './resource-types.js';
import type { KeyStore } from './store.js';
import type { Vault } from './vault.js';

/** One line of the audit trail. */
export interface EventRecord {
  /** A position, so ids sort by time. */
  readonly id: string;
  readonly at: number;
  readonly type: string;
  readonly keyId: string | null;
  /** Whose keys may read the event. */
  readonly ownerId: string | null;
  readonly actorKeyId: string | null;
  readonly ip: string | null;
  readonly userAgent: string | null;
  /** JSON text. */
  readonly details: string | null;
}

/** What the lifecycle needs from the rest of Keyscope. */
export interface KeyDependencies {
  readonly store: KeyStore;
  readonly vault: Vault;
  readonly roles: Roles;
  readonly resourceTypes: ResourceTypes;
  readonly defaultRateLimits: readonly RateLimit[];
  readonly keyFormat: Required<KeyFormat>;
  readonly keyFormats: ReadonlyMap<string, Required<KeyFormat>>;
  readonly now: () => number;
  /** Runs a write, and resolves once no node can act on an older copy of these families' records. */
  readonly coherently: <T>(families: readonly string[], write: () => Promise<T>) => Promise<T>;
  /** Resolves once the events are durable. */
  readonly audit: (events: readonly EventRecord[]) => Promise<void>;
  /** Tells every node that the store holds imported keys. */
  readonly announceImport: () => Promise<void>;
}

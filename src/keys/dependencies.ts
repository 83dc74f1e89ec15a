import type { Roles } from '../access/grant.js';
import type { KeyFormat } from './format.js';
import type { Limits } from './record.js';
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
  readonly actorUserId?: string;
  readonly ip: string | null;
  readonly userAgent: string | null;
  /** JSON text. */
  readonly details: string | null;
}

/** What owners and their plans mean for the lifecycle of their keys. */
export interface OwnerRules {
  /** What takes the place of the default limits, for the keys of those of these owners that have limits themselves. */
  findDefaults(ownerIds: readonly string[]): Promise<Map<string, Partial<Limits>>>;
  /** Runs `work` while nobody else can add to the keys of those of these owners that may have only so many. */
  holdKeyCount<T>(adder: KeyAdder, ownerIds: readonly string[], work: () => Promise<T>): Promise<T>;
  /** Each owner that has no room for one key for each time that it is listed, with the reason. */
  findFull(adder: KeyAdder, ownerIds: readonly string[]): Promise<Map<string, string>>;
  /** Keeps an owner, and so its usage, in sight once it has no keys. */
  keep(ownerId: string): Promise<void>;
  /** Must resolve before a restriction of an owner, or a pooled key, is stored. */
  announce(): Promise<void>;
}

export type KeyAdder = "owner's user" | 'other';

/** What the lifecycle needs from the rest of Keyscope. */
export interface KeyDependencies {
  readonly store: KeyStore;
  readonly owners: OwnerRules;
  readonly vault: Vault;
  readonly roles: Roles;
  readonly resourceTypes: ResourceTypes;
  readonly defaultLimits: Limits;
  readonly keyFormat: Required<KeyFormat>;
  readonly keyFormats: ReadonlyMap<string, Required<KeyFormat>>;
  readonly now: () => number;
  /** Runs a write, and resolves once no node can act on an older copy of these families' records. */
  readonly coherently: <T>(families: readonly string[], write: () => Promise<T>) => Promise<T>;
  /** Resolves once the events are durable. */
  readonly audit: (events: readonly EventRecord[]) => Promise<void>;
  /** Must resolve before a key's cost is limited, so that a release which would not enforce that no longer starts. */
  readonly raiseFormat: () => Promise<void>;
  /** Tells every node that the store holds imported keys. */
  readonly announceImport: () => Promise<void>;
}

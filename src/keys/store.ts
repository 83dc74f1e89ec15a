import type { ApiKeyStatus, Credits, KeyRecord, Notes, RefillInterval } from './record.js';

export interface KeyQuery {
  readonly ownerId?: string;
  readonly parentId?: string;
  readonly createdBy?: string;
  readonly status?: ApiKeyStatus;
  readonly environment?: string;
  readonly scope?: string;
  /** The start of an id or a hint or, in any letter case, of a name or one of its words. */
  readonly search?: string;
  readonly sha256?: string;
  readonly expiresBefore?: number;
  readonly unusedSince?: number;
  readonly notRotatedSince?: number;
}

/** The fields of a record that can be large, as they are when a read leaves them out. */
export const largeFields = {
  scopes: [],
  roles: [],
  resources: [],
  allowedFields: [],
  allowedIps: [],
  metadata: null,
  revokedTokens: [],
} satisfies Partial<KeyRecord>;

/** A record that was read without some of these looks unrestricted. It may be shown or revoked, and never judged. */
export type LargeField = keyof typeof largeFields;
export const allLargeFields = Object.keys(largeFields) as LargeField[];

export interface KeyListing extends KeyQuery {
  readonly omit?: readonly LargeField[] | undefined;
  /** The time at which `status` is judged. */
  readonly now: number;
  /** Only positions below this one. */
  readonly before: string | null;
  readonly limit: number;
}

export type KeyPatch = Partial<
  Omit<KeyRecord, 'id' | 'revision' | 'position' | 'ownerId' | 'parentId' | 'createdBy' | 'isPooled'>
> & {
  /** Replaces the refill of a key that has credits, and leaves its balance, which requests change meanwhile. */
  readonly refill?: Credits['refill'];
};

/** What holds for the whole store. */
export interface Settings {
  readonly paused: boolean;
  /** When keys were last imported, or null if never. */
  readonly importedAt: number | null;
  /** Set, for good, before the first restriction of an owner is stored. */
  readonly restrictsOwners?: true;
}

export const defaultSettings: Settings = { paused: false, importedAt: null };

/** The largest balance: GraphQL's `Int`. */
export const maxCredits = 2 ** 31 - 1;

/** What a plan gives in the current day or month. */
export interface PlanAmount {
  readonly amount: number;
  readonly interval: RefillInterval;
}

/** `plan` is set where the credits are those of an owner's plan. */
export interface Spend {
  readonly id: string;
  readonly credits: number;
  readonly plan?: PlanAmount | undefined;
}

/** The values that a record must still have. Null stands for one that is absent too. */
export type Unchanged = Pick<Notes, 'creditWarnings' | 'expiringAt' | 'expiryWarning'> & {
  readonly expiresAt?: number | null;
};

/** Durable storage. A write has reached the disk when it resolves, and any failure is a `SERVICE_UNAVAILABLE`. */
export interface KeyStore {
  /** Stores all of the records or, giving false, none because an id or a hash is taken. */
  insert(records: readonly KeyRecord[]): Promise<boolean>;
  findByIds(ids: readonly string[], omit?: readonly LargeField[]): Promise<KeyRecord[]>;
  findByHashes(hashes: readonly string[]): Promise<KeyRecord[]>;
  /** Newest first. */
  list(listing: KeyListing): Promise<KeyRecord[]>;
  /** How many keys match, up to the listing's `limit`. */
  measure(listing: KeyListing): Promise<number>;
  /** How many children a key has, and about how many bytes they take. No record is loaded. */
  measureChildren(parentId: string): Promise<{ count: number; bytes: number }>;
  /** Makes some keys that an older release stored findable by the words of their names. False when none is left. */
  indexNames(): Promise<boolean>;
  /** Writes only the patch, and only if the record is still at `revision`. Gives the result, or null if it was not. */
  update(id: string, revision: number, patch: KeyPatch): Promise<KeyRecord | null>;
  /** Removes the record if it is still at `revision`. */
  remove(id: string, revision: number): Promise<boolean>;
  /** Atomically adds to the balance, unless there is none or the result would leave 0 to `maxCredits`. */
  addCredits(id: string, amount: number): Promise<boolean>;
  /** `addCredits` for several spends in one write. Each stands or falls alone. */
  spendCredits(spends: readonly Spend[]): Promise<boolean[]>;
  /** Atomically raises the balance to `amount`, if the refill is still due at `dueAt`. */
  refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void>;
  /** Writes notes and leaves the revision. False where the record is gone, or is not as `ifStill` says. */
  annotate(id: string, notes: Notes, ifStill?: Unchanged): Promise<boolean>;
  /** Keys with this last warning of their expiry, which lies after `from` and not after `until`. Without large fields. */
  findByExpiry(
    warning: Notes['expiryWarning'],
    from: number,
    until: number,
    limit: number,
  ): Promise<KeyRecord[]>;
  /** Active keys that expire after `from` and not after `until`, the soonest first. Without large fields. */
  findExpiring(from: number, until: number, limit: number, ownerId?: string): Promise<KeyRecord[]>;
  /** Those with a `lowSince`, the latest first. Without large fields. */
  findLow(limit: number, ownerId?: string): Promise<KeyRecord[]>;
  /** Moves `lastUsedAt` forward, never back. */
  markUsed(times: ReadonlyMap<string, number>): Promise<void>;
  readSettings(): Promise<Settings>;
  /** In the same step, raises the store's format to `format`. It is never lowered. */
  writeSettings(patch: Partial<Settings>, format?: number): Promise<void>;
}

/** The cause of an outage where a call was given up, and not refused. If it lands after all, `reply` says so. */
export class AbandonedCall extends Error {
  readonly reply: Promise<unknown>;

  constructor(message: string, reply: Promise<unknown>) {
    super(message);
    this.reply = reply;
  }
}

export function withPatch<Stored extends { readonly credits: Credits | null }>(
  record: Stored,
  { refill, ...patch }: Pick<KeyPatch, 'refill'>,
): Stored {
  const patched = { ...record, ...patch };
  return refill === undefined
    ? patched
    : { ...patched, credits: patched.credits && { ...patched.credits, refill } };
}

export async function findById(
  store: KeyStore,
  id: string,
  omit?: readonly LargeField[],
): Promise<KeyRecord | null> {
  return (await store.findByIds([id], omit))[0] ?? null;
}

/** Every match, a page at a time. */
export async function* scan(
  store: KeyStore,
  query: KeyQuery & Pick<KeyListing, 'omit'>,
  now: number,
): AsyncGenerator<KeyRecord[]> {
  const limit = 100;
  for (let before: string | null = null; ;) {
    const page: KeyRecord[] = await store.list({ ...query, now, before, limit });
    if (page.length > 0) yield page;
    if (page.length < limit) return;
    before = page.at(-1)?.position ?? null;
  }
}

import type { RefillInterval } from '../keys/record.js';
import type { KeyPatch, KeyStore, PlanAmount } from '../keys/store.js';
import type { OwnerRecord } from './record.js';

export type OwnerPatch = Partial<Omit<OwnerRecord, 'format' | 'id' | 'periods'>> & Pick<KeyPatch, 'refill'>;

/** In the order of their ids' bytes. */
export interface OwnerListing {
  /** The start of an id or, in any letter case, of a name. */
  readonly search?: string | undefined;
  readonly plan?: string | undefined;
  /** Only ids above this one. */
  readonly after: string;
  readonly limit: number;
}

/** Durable storage, as `KeyStore` is. */
export interface OwnerStore extends Pick<KeyStore, 'refillCredits' | 'spendCredits' | 'annotate'> {
  /** Does nothing if the id is taken. */
  insert(record: OwnerRecord): Promise<void>;
  findByIds(ids: readonly string[]): Promise<OwnerRecord[]>;
  list(listing: OwnerListing): Promise<OwnerRecord[]>;
  /** Those with a `lowSince`, the latest first. */
  findLow(limit: number): Promise<OwnerRecord[]>;
  /** The owners that keys name, whether or not they have a record. `search` is the start of an id. */
  listIdsInKeys(listing: Omit<OwnerListing, 'plan'>): Promise<string[]>;
  /** How many of each owner's keys are neither revoked nor expired. No record is loaded. */
  measureKeys(ids: readonly string[], now: number): Promise<Map<string, number>>;
  /** Writes only the patch, and gives the record as it was. Null if there is none, or no credits for a `refill`. */
  update(id: string, patch: OwnerPatch): Promise<OwnerRecord | null>;
  /**
   * Atomically adds to the owner's own credits or, with `plan`, to both periods. False where taking would leave less
   * than 0, or giving more than `maxCredits`.
   */
  addCredits(id: string, amount: number, plan?: PlanAmount): Promise<boolean>;
  /** If the period has ended by `now`, atomically begins the next: spending is forgotten, and a surplus is kept. */
  renewPeriod(id: string, interval: RefillInterval, now: number, endsAt: number): Promise<void>;
  /** Gives the holder all of these owners until then or, giving false, none because another still holds one. */
  takeLease(ids: readonly string[], holder: string, now: number, until: number): Promise<boolean>;
  endLease(ids: readonly string[], holder: string): Promise<void>;
}

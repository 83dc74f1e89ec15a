import type { ActivityStore } from '../activity/store.js';
import { badSetting } from '../errors.js';
import { positionAt } from '../keys/position.js';
import { firstFormat, type KeyRecord, storeFormat } from '../keys/record.js';
import { type KeyListing, type KeyStore, type LargeField, largeFields } from '../keys/store.js';
import type { OwnerStore } from '../owners/store.js';
import type { WebhookStore } from '../webhooks/store.js';
import type { Supervise } from './guarded.js';

export interface StoreProbe {
  /** Rejects with a `KeyscopeError` if the store's format is not this code's. */
  checkFormat(): Promise<void>;
  /** Makes one small write as durable as any other. The store does not grow. */
  probeWrite(): Promise<void>;
}

/** What opening MongoDB or SQLite gives. */
export interface DurableStores {
  readonly keys: KeyStore;
  readonly owners: OwnerStore;
  readonly activity: ActivityStore;
  readonly webhooks: WebhookStore;
  readonly probe: StoreProbe;
  /** For a store whose calls can hang. */
  readonly supervise?: Supervise;
  close(): Promise<void>;
}

export function assertKnownFormat(setting: string, format: number): void {
  if (!(format >= firstFormat && format <= storeFormat)) {
    throw badSetting(
      setting,
      `the stored data has format ${format} and this Keyscope reads ${storeFormat}; upgrade it`,
    );
  }
}

/** A newer format may hold a restriction that this code would not apply. */
export function knownRecord<Stored extends { readonly format: number }>(record: Stored): Stored {
  assertKnownFormat('store', record.format);
  return record;
}

/** Gives empty values to the fields that a read left out. Only such a read pays for the copy. */
export function withOmitted(record: KeyRecord, omit: readonly LargeField[] | undefined): KeyRecord {
  return omit?.length ? { ...largeFields, ...record } : record;
}

/** The position that a page lies below. A key not rotated since some time was also created before it. */
export function positionBound({ before, notRotatedSince }: KeyListing): string | undefined {
  const created = notRotatedSince === undefined ? undefined : positionAt(notRotatedSince);
  return before !== null && (created === undefined || before < created) ? before : created;
}

/** What a search compares a name as. Sigma has another lower case at the end of a text, which a prefix would get. */
export function foldName(name: string): string {
  return name.toLowerCase().replaceAll('ς', 'σ');
}

/** Every string that starts with the prefix sorts below this one. */
export function prefixEnd(prefix: string): string {
  return `${prefix}\u{10ffff}`;
}

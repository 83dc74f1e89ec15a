import type { ActivityStore } from '../activity/store.js';
import { badSetting } from '../errors.js';
import { type KeyRecord, storeFormat } from '../keys/record.js';
import type { KeyStore } from '../keys/store.js';

/** What opening MongoDB or SQLite gives. */
export interface DurableStores {
  readonly keys: KeyStore;
  readonly activity: ActivityStore;
  close(): Promise<void>;
}

export function assertKnownFormat(setting: string, format: number): void {
  if (format !== storeFormat) {
    throw badSetting(
      setting,
      `the stored data has format ${format} and this Keyscope reads ${storeFormat}; upgrade it`,
    );
  }
}

/** A newer format may hold a restriction that this code would not apply. */
export function knownRecord(record: KeyRecord): KeyRecord {
  assertKnownFormat('store', record.format);
  return record;
}

/** What a search compares a name as. */
export function foldName(name: string): string {
  return name.toLowerCase();
}

/** Every string that starts with the prefix sorts below this one. */
export function prefixEnd(prefix: string): string {
  return `${prefix}\u{10ffff}`;
}

import { KeyscopeError } from '../errors.js';
import type { KeyRecord } from './record.js';
import type { KeyStore } from './store.js';

const maxChildren = 1000;
/** Bounds what one owner's key can make a node read, whatever it then asks for. */
const maxBytes = 16 * 2 ** 20;

const bytesOf = (records: readonly KeyRecord[]): number => Buffer.byteLength(JSON.stringify(records));

/** For children that are to be added, or put in the place of others. */
export async function assertRoomFor(
  store: KeyStore,
  parentId: string,
  added: readonly KeyRecord[],
  replaced: readonly KeyRecord[] = [],
): Promise<void> {
  const growth = bytesOf(added) - bytesOf(replaced);
  if (growth <= 0) return;
  const { count, bytes } = await store.measureChildren(parentId);
  if (added.length > replaced.length && count + added.length > maxChildren) {
    throw new KeyscopeError('CONFLICT', 'The limit is 1,000 children a key. Delete some first.');
  }
  if (bytes + growth > maxBytes) {
    throw new KeyscopeError(
      'CONFLICT',
      "The limit is 16 MiB for the settings of one key's children. Delete some first.",
    );
  }
}

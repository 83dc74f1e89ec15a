import { byteOrderMark, type ExportedKey, toCsvLines } from '../../display/key-export.js';
import { readAllPages } from '../../display/pages.js';
import { toText } from '../../display/plain-text.js';
import type { Operations } from '../api/operations.js';
import type { KeySummary } from '../api/types.js';
import { type Filter, toApiFilter } from './filter.js';

/** A search that found one key may hold that key's text, so it is not sent again. */
async function readKeys(
  api: Operations,
  filter: Filter,
  shown: readonly KeySummary[],
): Promise<ExportedKey[]> {
  const only = filter.search.trim() !== '' && shown.length === 1 ? shown[0] : undefined;
  if (only) return [await api.keyToExport(only.id)].filter((key) => key !== null);
  const wanted = toApiFilter(filter);
  return (await readAllPages((first, after) => api.keysToExport(wanted, first, after))).nodes;
}

/** Saves every key that the filter finds. All are read first, so that a failure leaves no file that looks whole. */
export async function exportKeys(
  api: Operations,
  filter: Filter,
  shown: readonly KeySummary[],
): Promise<void> {
  const keys = await readKeys(api, filter, shown);
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([byteOrderMark, toText(toCsvLines(keys))], { type: 'text/csv' }));
  link.download = 'keys.csv';
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

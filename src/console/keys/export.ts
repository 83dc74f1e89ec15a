import { byteOrderMark, type ExportedKey, toCsvLines } from '../../access/key-export.js';
import { toText } from '../../access/plain-text.js';
import type { Operations } from '../api/operations.js';
import { toProblem } from '../api/transport.js';
import type { KeySummary } from '../api/types.js';
import { type Filter, toApiFilter } from './filter.js';

async function readAll(api: Operations, filter: Filter): Promise<ExportedKey[]> {
  const keys: ExportedKey[] = [];
  const wanted = toApiFilter(filter);
  let first = 100;
  let after: string | null = null;
  for (let hasMore = true; hasMore;) {
    try {
      const { nodes, pageInfo } = await api.keysToExport(wanted, first, after);
      keys.push(...nodes);
      ({ hasNextPage: hasMore, endCursor: after } = pageInfo);
    } catch (error) {
      // A page of large keys may be more than one answer holds.
      if (toProblem(error).code !== 'LIMIT_EXCEEDED' || first === 1) throw error;
      first = Math.ceil(first / 2);
    }
  }
  return keys;
}

/**
 * Saves every key that the filter finds. A search that found one key may hold that key's text, so it is not sent again.
 * All are read first, so that a failure leaves no file that looks whole.
 */
export async function exportKeys(
  api: Operations,
  filter: Filter,
  shown: readonly KeySummary[],
): Promise<void> {
  const only = shown.length === 1 ? shown[0] : undefined;
  const keys = only
    ? [await api.keyToExport(only.id)].filter((key) => key !== null)
    : await readAll(api, filter);
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([byteOrderMark, toText(toCsvLines(keys))], { type: 'text/csv' }));
  link.download = 'keys.csv';
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

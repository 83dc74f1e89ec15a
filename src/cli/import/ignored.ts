/** `--ignore-column` leaves out a setting. It must not bring a stopped key back to life. */
import type { DateStyle } from '../dates.js';
import { Failure } from '../failure.js';
import { remark } from '../terminal.js';
import type { Values } from './columns.js';
import { type Meaning, type MeaningOf, showHeading } from './headings.js';
import { findInactivity } from './row-values.js';
import type { SortedCells } from './sort-cells.js';

export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

function findExpiry(expiresAt: unknown, dates: DateStyle): string | null {
  const read = (style: DateStyle): string | null | undefined =>
    ifReadable(() => findInactivity({ expiresAt }, style));
  const plain = read(dates);
  if (plain !== undefined) return plain;
  const readings = (['dmy', 'mdy'] as const).map((order) => read({ order, isStated: true }));
  const expired = readings.find(Boolean) ?? null;
  if (expired && readings.includes(null))
    throw new Failure('expiresAt: is ignored, but may have passed; add --date-order dmy or --date-order mdy');
  return expired;
}

/** Why an ignored cell shows its key as stopped, if it does. `meaning` is what its column would have been. */
export function findIgnoredInactivity(meaning: Meaning, value: unknown, dates: DateStyle): string | null {
  if (meaning === 'expiresAt') return findExpiry(value, dates);
  if (meaning !== 'status' && meaning !== 'enabled') return null;
  const read = (values: Values): string | null => ifReadable(() => findInactivity(values, dates)) ?? null;
  return read({ status: value }) ?? read({ enabled: value });
}

/** Names once each ignored column that has values and would have been imported. */
export function reportIgnored(rows: readonly SortedCells[], usualMeaningOf: MeaningOf): void {
  for (const heading of new Set(rows.flatMap(({ ignored }) => ignored.map(([heading]) => heading)))) {
    if ((usualMeaningOf(heading) ?? 'remark') !== 'remark')
      remark(`The column ${showHeading(heading)} has values, and is ignored as asked.`);
  }
}

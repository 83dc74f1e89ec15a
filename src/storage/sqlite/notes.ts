import type { Notes } from '../../keys/record.js';
import type { Unchanged } from '../../keys/store.js';

export const latestLowFirst = "record ->> 'lowSince' IS NOT NULL ORDER BY record ->> 'lowSince' DESC LIMIT ?";

/** Null where the record is not as `ifStill` says. */
export function withNotes<Stored extends Unchanged>(
  record: Stored,
  notes: Notes,
  ifStill: Unchanged = {},
): Stored | null {
  const names = Object.keys(ifStill) as (keyof Unchanged)[];
  return names.every((name) => (record[name] ?? null) === ifStill[name]) ? { ...record, ...notes } : null;
}

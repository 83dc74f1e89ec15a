import type { Notes } from '../../keys/record.js';
import type { Unchanged } from '../../keys/store.js';
import type { Holders } from './balance.js';

export const latestLowFirst = { sort: { lowSince: -1 }, hint: { lowSince: -1 } } as const;

export async function writeNotes(
  holders: Holders,
  id: string,
  notes: Notes,
  ifStill?: Unchanged,
): Promise<boolean> {
  return (await holders.updateOne({ _id: id, ...ifStill }, { $set: notes })).matchedCount === 1;
}

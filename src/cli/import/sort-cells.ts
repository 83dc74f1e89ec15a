import { Failure } from '../failure.js';
import { type Row, simplify, type Values } from './columns.js';
import { givenTwice } from './combine.js';
import { withoutMongoTypes } from './database-spellings.js';
import type { MeaningOf } from './headings.js';
import type { OwnCells } from './systems/system.js';

export interface SortedCells {
  readonly values: Values;
  readonly own: OwnCells;
  /** Headings that have a value here, and no column. */
  readonly unused: readonly string[];
  /** Cells that have a value, and that `--ignore-column` leaves out. */
  readonly ignored: Row['cells'];
}

/** `NULL` and `\N` are how databases dump an absent value. */
function isEmpty(value: unknown): boolean {
  return value === null || (typeof value === 'string' && /^\s*(?:NULL|\\N)?\s*$/.test(value));
}

export function sortCells({ cells, problem }: Row, meaningOf: MeaningOf): SortedCells {
  if (problem) throw new Failure(problem);
  const values: Values = {};
  const own = new Map<string, unknown>();
  const unused: string[] = [];
  const ignored: [string, unknown][] = [];
  for (const [heading, given] of cells) {
    const meaning = meaningOf(heading);
    const value = isEmpty(given) ? undefined : withoutMongoTypes(given);
    if (meaning === 'own') {
      if (own.has(simplify(heading))) throw givenTwice(simplify(heading));
      own.set(simplify(heading), value);
    } else if (value === undefined) continue;
    else if (meaning === 'ignored') ignored.push([heading, value]);
    else if (meaning === undefined || meaning === 'remark') unused.push(heading);
    // A table may mark revocation and deletion apart, and either stops the key.
    else if (meaning === 'revokedAt') values.revokedAt = [values.revokedAt ?? [], value].flat();
    else if (meaning in values) throw givenTwice(meaning);
    else values[meaning] = value;
  }
  return { values, own, unused, ignored };
}

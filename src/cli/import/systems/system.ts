import { at, Failure } from '../../failure.js';
import type { RateLimit } from '../../notation.js';
import { countOf, millisecondsOf } from '../cells.js';
import { type Column, simplify, type Values } from '../columns.js';

/** The cells that a system reads itself, by simplified heading. An empty one is there as `undefined`. */
export type OwnCells = ReadonlyMap<string, unknown>;

export interface Conversion {
  readonly own: OwnCells;
  readonly values: Values;
  readonly exportedAt: string | undefined;
  /** How many different values the whole file has in one of the system's own columns. */
  readonly variety: (heading: string) => number;
  /** Lists something of this row that does not carry over as it was. */
  readonly note: (text: string) => void;
  /** Says something of the whole file, once. */
  readonly remark: (text: string) => void;
}

/** Another system's export. Columns that it does not name mean what they mean in any file. */
export interface System {
  readonly columns: Readonly<Record<string, Column | 'own' | 'remark'>>;
  readonly storesHashes: boolean;
  /** What to try when the key's column holds no hash. */
  readonly hashAdvice?: string;
  /** What the export does not hold, and what the server needs. */
  readonly notes: readonly string[];
  /** The own column that holds a key's expiry, and how to read it. */
  readonly expiry?: {
    readonly heading: string;
    readonly read: (value: unknown, exportedAt: string | undefined) => string;
  };
  /** Gives what the system's own columns say, to `combine` with the row's other values. */
  readonly convert?: (row: Conversion) => Values;
}

export function cell<T>({ own }: Conversion, heading: string, read: (value: unknown) => T): T | undefined {
  const value = own.get(simplify(heading));
  return value === undefined ? undefined : at(heading, () => read(value));
}

/** The window is rounded up to whole seconds, which never allows more. */
export function rateLimitIn(
  row: Conversion,
  limitHeading: string,
  windowHeading: string,
): RateLimit[] | undefined {
  const limit = cell(row, limitHeading, countOf);
  const windowMs = cell(row, windowHeading, millisecondsOf);
  if (limit === undefined && windowMs === undefined) return undefined;
  if (limit === undefined || windowMs === undefined)
    throw new Failure(`a rate limit needs both ${limitHeading} and ${windowHeading}`);
  if (windowMs % 1000 !== 0) row.note("The rate limit's window is rounded up to whole seconds");
  return [{ limit, windowSeconds: Math.ceil(windowMs / 1000) }];
}

export function requireOwner(owner: unknown, heading: string): unknown {
  if (owner === undefined || owner === null || owner === '')
    throw new Failure(`${heading}: must name the key's owner`);
  return owner;
}

export const noBalanceNote = 'The refill is left out, since the key has no balance';

/** Keys that opened different APIs there would all open the same one here. */
export function assertOneApi(row: Conversion, heading: string): void {
  if (row.variety(heading) > 1)
    throw new Failure(
      `${heading}: the file mixes keys of several APIs; export only those of the API that this server guards`,
    );
}

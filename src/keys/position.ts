import { badInput } from '../errors.js';
import { randomBase62 } from './format.js';

let lastTime = 0;
let sequence = 0;

/** The lowest position at a time. */
export function positionAt(time: number): string {
  return Math.max(0, Math.floor(time)).toString(36).padStart(11, '0');
}

/** A unique string that sorts by time, and within one millisecond of one process by order of calls. */
export function nextPosition(now: number): string {
  sequence = now === lastTime ? sequence + 1 : 0;
  lastTime = now;
  return positionAt(now) + sequence.toString(36).padStart(5, '0') + randomBase62(8).toLowerCase();
}

export interface Page<T> {
  nodes: T[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

export interface PageOptions {
  /** 1 to 200. Default 50. */
  first?: number;
  /** The `endCursor` of the page before. */
  after?: string | null;
}

const maxPageSize = 200;
const meteredStep = 10;

/** Is told of rows as they are read, and says whether more may be. */
export type Meter = (rows: readonly unknown[]) => boolean;

/**
 * Reads one page. A cursor is a position, so rows that come and go do not shift later pages.
 * With a meter it reads a few rows at a time, and the page ends early where the meter says so.
 */
export async function readPage<T>(
  { first = 50, after }: PageOptions,
  read: (before: string | null, limit: number) => Promise<T[]>,
  positionOf: (row: T) => string,
  meter?: Meter,
  positionPattern = /^[0-9a-z]{24}$/,
): Promise<Page<T>> {
  if (!Number.isInteger(first) || first < 1 || first > maxPageSize) {
    throw badInput('first', `a page holds 1 to ${maxPageSize} items`);
  }
  const before = after == null ? null : Buffer.from(after, 'base64url').toString();
  if (before !== null && !positionPattern.test(before)) {
    throw badInput('after', 'not a cursor; pass the endCursor of the previous page');
  }
  const rows: T[] = [];
  let isLast = false;
  for (let mayGoOn = true; mayGoOn && !isLast && rows.length <= first;) {
    const limit = Math.min(first + 1 - rows.length, meter ? meteredStep : Infinity);
    const previous = rows.at(-1);
    const found = await read(previous === undefined ? before : positionOf(previous), limit);
    rows.push(...found);
    isLast = found.length < limit;
    mayGoOn = meter?.(found) ?? true;
  }
  // The last row that was read only shows that there is a next page.
  const nodes = isLast ? rows : rows.slice(0, -1);
  const last = nodes.at(-1);
  const endCursor = last === undefined ? null : Buffer.from(positionOf(last)).toString('base64url');
  return { nodes, pageInfo: { hasNextPage: !isLast, endCursor } };
}

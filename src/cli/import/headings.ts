import { Failure } from '../failure.js';
import { type Column, columnOf, simplify } from './columns.js';
import type { System } from './systems/system.js';

/** `own` is read by the system's `convert`, a `remark` is left out and listed, and `ignored` was asked for. */
export type Meaning = Column | 'own' | 'remark' | 'ignored' | undefined;
export type MeaningOf = (heading: string) => Meaning;

export interface HeadingFlags {
  readonly column?: string[];
  readonly ignoreColumn?: string[];
}

/** A heading is quoted only if it reads as words: in a file of the wrong shape it could be a key. */
export function showHeading(heading: string): string {
  return heading.length < 16 || (/^[\p{L} _()-]{1,40}$/u.test(heading) && !/[A-Za-z]{20}/.test(heading))
    ? JSON.stringify(heading)
    : `that starts with ${JSON.stringify(heading.slice(0, 4))}`;
}

export function readRenames(pairs: readonly string[] = []): Map<string, Column> {
  const renames = new Map<string, Column>();
  for (const pair of pairs) {
    const [, old = '', name = ''] = /^(.+)=([^=]+)$/.exec(pair) ?? [];
    const column = columnOf(name);
    if (!column || column === 'remark')
      throw new Failure(
        '--column: must be OLD=NEW, where NEW is a column such as key, sha256, ownerId or revokedAt',
      );
    if (renames.has(simplify(old))) throw new Failure('--column: names one column twice');
    renames.set(simplify(old), column);
  }
  return renames;
}

export function meaningsFor(flags: HeadingFlags, system: System | undefined): MeaningOf {
  const renames = readRenames(flags.column);
  const ignored = new Set(flags.ignoreColumn?.map(simplify));
  const ofSystem = new Map(
    Object.entries(system?.columns ?? {}).map(([name, meaning]) => [simplify(name), meaning]),
  );
  const known = new Map<string, Meaning>();
  const find: MeaningOf = (heading) => {
    const name = simplify(heading);
    const meaning = renames.get(name) ?? ofSystem.get(name) ?? columnOf(heading);
    // Leaving out a mark of deletion would bring keys back to life.
    return ignored.has(name) && meaning !== 'revokedAt' ? 'ignored' : meaning;
  };
  return (heading) => {
    if (!known.has(heading)) known.set(heading, find(heading));
    return known.get(heading);
  };
}

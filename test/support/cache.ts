import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

/** A path in the user's cache, which outlasts a run and is shared by every checkout. */
export function cachePath(...names: string[]): string {
  return resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'keyscope', ...names);
}

/** Makes `folder` appear whole or not at all, however many runs fill it at once. */
export function fillCache(
  folder: string,
  isFilled: () => boolean,
  fill: (target: string, scratch: string) => void,
): void {
  mkdirSync(dirname(folder), { recursive: true });
  const scratch = mkdtempSync(`${folder}.partial-`);
  try {
    const target = join(scratch, 'unpacked');
    mkdirSync(target);
    fill(target, scratch);
    renameSync(target, folder);
  } catch (error) {
    // A parallel run may have been first.
    if (!isFilled()) throw error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/project.js';
import { cachePath, fillCache } from './cache.js';

const STEP_TIMEOUT_MS = 300_000;

/** The release that the current build must be able to run beside. */
export const releasedCommit = '4f6adaea1c616dacab9212071ad266791ed3ae9d';

export interface Build {
  name: string;
  /** The folder of the compiled code. */
  dist: string;
}

export const currentBuild: Build = { name: 'current build', dist: join(root, 'dist') };

function run(command: string, args: string[], cwd = root): string {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: STEP_TIMEOUT_MS });
}

/** The full hash, or nothing where there is no git, no clone or no such commit. */
export function findCommit(revision: string): string | undefined {
  try {
    return run('git', ['rev-parse', '--verify', '--end-of-options', `${revision}^{commit}`]).trim();
  } catch {
    return undefined;
  }
}

/** Compiles a commit, without its console, against this checkout's packages. The user's cache keeps the result. */
export function buildCommit(revision: string): Build {
  const commit = findCommit(revision);
  if (!commit) throw new Error(`This is not a git clone that has the commit ${revision}.`);
  const name = commit.slice(0, 7);
  const packages = realpathSync(join(root, 'node_modules'));
  // A build links to one checkout's packages and comes from their compiler, so no other checkout may use it.
  const packagesHash = createHash('sha256')
    .update(packages)
    .update(readFileSync(join(root, 'package-lock.json')))
    .digest('hex');
  const folder = cachePath('builds', `${commit}-${packagesHash.slice(0, 12)}`);
  const dist = join(folder, 'dist');
  const isBuilt = (): boolean => existsSync(dist);

  if (!isBuilt()) {
    console.error(`Building ${name} into ${folder}.`);
    fillCache(folder, isBuilt, (target, scratch) => {
      const archive = join(scratch, 'sources.tar');
      run('git', ['archive', '--output', archive, commit]);
      run('tar', ['-xf', archive], target);
      symlinkSync(packages, join(target, 'node_modules'));
      // Checking gives the same code more slowly, and could fail on the types of newer packages.
      const flags = ['-p', 'tsconfig.json', '--noCheck', '--declaration', 'false'];
      run(process.execPath, [join(packages, 'typescript/bin/tsc'), ...flags], target);
    });
  }
  return { name, dist };
}

// Heavy packages that only the benchmark or a few tests need have a folder and a lock file of their own.
import { join } from 'node:path';
import { root, run } from './project.js';
import { isInstalled, packagesIn } from './staleness.js';

/** The folders that `npm test` installs. Each needs a package.json, its lock file and a copy of test/stacks/.npmrc. */
export const testFolders = ['test/stacks'];

/** Installs a folder's packages if any is missing or stale, and exits if that fails. */
export function installSidePackages(folder) {
  const locked = Object.keys(packagesIn(join(folder, 'package-lock.json')));
  if (locked.some((path) => path.endsWith('node_modules/graphql'))) {
    console.error(
      `${folder}/package-lock.json holds a second copy of graphql. Install with the settings of ${folder}/.npmrc.`,
    );
    process.exit(1);
  }
  if (isInstalled(folder)) return;
  console.error(`Installing the packages of ${folder}.`);
  const cwd = join(root, folder);
  const args = ['ci', '--prefix', cwd, '--legacy-peer-deps', '--ignore-scripts', '--no-audit', '--no-fund'];
  const stdio = ['ignore', process.stderr, process.stderr];
  if (!run('npm', args, { cwd, stdio, shell: process.platform === 'win32' })) process.exit(1);
}

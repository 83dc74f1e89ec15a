import { run } from './project.js';
import { isBuilt, isInstalled } from './staleness.js';

// Standard output is left to the program that follows.
const stdio = ['ignore', process.stderr, process.stderr];

/** Installs and builds whatever is missing or stale, and exits if that fails. */
export function setUp() {
  if (!isInstalled()) {
    console.error('Installing dependencies.');
    // The compiler is a development dependency, which NODE_ENV=production would leave out.
    const args = ['ci', '--include=dev', '--no-audit', '--no-fund'];
    if (!run('npm', args, { stdio, shell: process.platform === 'win32' })) process.exit(1);
  }
  // An install has built already, through `prepare`, unless npm is set to ignore scripts.
  if (!isBuilt()) {
    console.error('Building.');
    if (!run(process.execPath, ['scripts/build.js'], { stdio })) process.exit(1);
  }
}

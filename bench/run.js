// Runs before anything is installed, so whatever needs a package is imported last.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from '../scripts/project.js';
import { setUp } from '../scripts/set-up.js';
import { readFlags } from './flags.js';

const folder = join(root, 'bench');

function fail(message) {
  console.error(message);
  process.exit(1);
}

function packagesIn(lockFile) {
  const path = join(folder, lockFile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

function installPeers() {
  const installed = packagesIn('node_modules/.package-lock.json');
  const locked = Object.entries(packagesIn('package-lock.json')).filter(([path]) => path !== '');
  // mercurius-auth depends on a copy, for a feature that is off here. The lock file keeps it out of the others' reach.
  const isAllowed = (path) => path.startsWith('node_modules/mercurius-auth/');
  if (locked.some(([path]) => path.endsWith('node_modules/graphql') && !isAllowed(path)))
    fail(
      'bench/package-lock.json holds a second copy of graphql. Install with the settings of bench/.npmrc.',
    );
  if (locked.every(([path, { version }]) => installed[path]?.version === version)) return;
  console.error('Installing the peers.');
  const options = { cwd: folder, stdio: ['ignore', process.stderr, process.stderr] };
  if (!run('npm', ['ci', '--prefix', folder, '--no-audit', '--no-fund'], options)) process.exit(1);
}

let flags;
try {
  flags = readFlags(process.argv.slice(2));
} catch (error) {
  fail(error.message);
}
if (process.platform !== 'linux')
  fail('The benchmark reads CPU time and memory from /proc, so it needs Linux.');

setUp();
if (!flags.beside) installPeers();
// The modules of test/support, which start the servers, are TypeScript.
(await import('tsx/esm/api')).register();
const { buildCommit } = await import('../test/support/builds.ts');
let baseline;
try {
  if (flags.beside) baseline = buildCommit(flags.beside);
} catch (error) {
  fail(`--beside: ${error.message}`);
}
const { runParts } = await import('./run-parts.js');
process.exitCode = (await runParts(flags, baseline)) ? 0 : 1;

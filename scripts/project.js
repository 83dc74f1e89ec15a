// The scripts run before anything is installed, so they import only Node's own modules.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const program = join(root, 'dist/cli/main.js');

/** Runs a command in the checkout, and tells whether it succeeded. */
export function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  return status === 0;
}

export function runTypeScript(args) {
  return run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), ...args]);
}

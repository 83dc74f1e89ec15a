import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from './servers.js';

const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(?:npm_(?!config_(?:registry|cache|userconfig))|NODE_ENV$|NODE_PATH$|VITEST)/.test(name),
);
/** Next.js would otherwise report to its makers, and fetch its compiler's entries to mend a lock file. */
const quiet = { NEXT_TELEMETRY_DISABLED: '1', NEXT_IGNORE_INCORRECT_LOCKFILE: '1' };
export const projectEnvironment = { ...Object.fromEntries(inherited), ...quiet };

/** Runs a command in a user's project, and gives what it printed. */
export function runIn(cwd, command, args, env = {}) {
  return promisify(execFile)(command, args, { cwd, env: { ...projectEnvironment, ...env } }).then(
    ({ stdout }) => stdout,
    ({ message, stdout }) => Promise.reject(new Error(message + stdout)),
  );
}

/** The tarball's path. It is packed from a copy with no `prepare` script, which would rebuild dist under other tests. */
export async function pack() {
  const copy = temporaryFolder();
  const { scripts, ...manifest } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const path of [...manifest.files, 'LICENSE', 'README.md'])
    cpSync(path, join(copy, path), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  return join(copy, (await runIn(copy, 'npm', ['pack', '--silent'])).trim());
}

// Contents are compared, not times: a checkout, a copy or an unpacked archive changes those at will.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { program, root } from './project.js';

export const buildStamp = join(root, 'dist/.sources.sha256');

const BUILD_SETTINGS = [
  'package-lock.json',
  'tsconfig.json',
  'scripts/build.js',
  'scripts/build-commonjs.js',
  'scripts/build-console.js',
];

export function packagesIn(lockFile) {
  const path = join(root, lockFile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

export function isInstalled(folder = '.') {
  const installed = packagesIn(join(folder, 'node_modules/.package-lock.json'));
  return Object.entries(packagesIn(join(folder, 'package-lock.json'))).every(
    ([path, { version, optional }]) =>
      path === '' || (path in installed ? installed[path].version === version : optional),
  );
}

export function hashSources() {
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((name) => join('src', name));
  const hash = createHash('sha256');
  for (const name of [...BUILD_SETTINGS, ...sources.sort()]) {
    const path = join(root, name);
    if (statSync(path, { throwIfNoEntry: false })?.isFile())
      hash.update(`\0${name}\0`).update(readFileSync(path));
  }
  return hash.digest('hex');
}

export function isBuilt() {
  return existsSync(program) && existsSync(buildStamp) && readFileSync(buildStamp, 'utf8') === hashSources();
}

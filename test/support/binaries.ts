import { execFileSync } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { cachePath, fillCache } from './cache.js';
import { downloadMongod, downloadRedis } from './downloads.js';

const sources = {
  mongod: { folder: 'mongodb-6.0.5', download: downloadMongod },
  'redis-server': { folder: 'redis', download: downloadRedis },
};

export type ServerBinary = keyof typeof sources;

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function onPath(name: string): string | undefined {
  const folders = process.env.PATH?.split(delimiter).filter(Boolean) ?? [];
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

function cachedPath(name: ServerBinary): string {
  return cachePath(sources[name].folder, name);
}

/** The program on PATH, or else the one fetched earlier. */
export function findBinary(name: ServerBinary): string | undefined {
  return onPath(name) ?? [cachedPath(name)].find(isProgram);
}

/** Like `findBinary`, but fetches a missing program into the user's cache, or throws the reason it cannot. */
export function obtainBinary(name: ServerBinary): string {
  const found = findBinary(name);
  if (found) return found;

  const folder = dirname(cachedPath(name));
  console.error(`${name} is not on PATH. Fetching it into ${folder}.`);
  const isFetched = (): boolean => findBinary(name) !== undefined;
  fillCache(folder, isFetched, (target, scratch) => {
    sources[name].download(scratch, target);
    // Only a whole program that runs on this machine enters the cache.
    execFileSync(join(target, name), ['--version'], { stdio: 'pipe' });
  });
  return cachedPath(name);
}

export function findChromium(): string | undefined {
  const named = process.env.KEYSCOPE_TEST_CHROMIUM;
  if (!named) return ['chromium', 'chromium-browser', 'google-chrome'].map(onPath).find(Boolean);
  if (!isProgram(named)) throw new Error(`KEYSCOPE_TEST_CHROMIUM names ${named}, which is not a program.`);
  return named;
}

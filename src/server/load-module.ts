import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { badSetting } from '../errors.js';
import { describeError } from '../logger.js';
import { readBytes } from './read-text.js';

function nearestTsconfig(folder: string): string | false {
  const candidate = join(folder, 'tsconfig.json');
  if (existsSync(candidate)) return candidate;
  return dirname(folder) === folder ? false : nearestTsconfig(dirname(folder));
}

/** The exports of a user's module. TypeScript is compiled with the tsconfig.json nearest to the file. */
export async function loadModule(path: string, setting: string): Promise<Record<string, unknown>> {
  const file = resolve(path);
  readBytes(file, setting);
  try {
    if (/\.[cm]?ts$/.test(file)) {
      const tsconfig = nearestTsconfig(dirname(file));
      // The CommonJS hook, for a file outside a package of type "module", takes its tsconfig only this way.
      if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
      (await import('tsx/cjs/api')).register();
      (await import('tsx/esm/api')).register({ tsconfig });
    }
    const { default: main, ...named } = (await import(pathToFileURL(file).href)) as Record<string, unknown>;
    // Compiled to CommonJS, a module's exports all arrive under `default`.
    const { default: inner, __esModule, ...wrapped } = (isPlain(main) ? main : {}) as Record<string, unknown>;
    const { 'module.exports': _, ...exported } = {
      ...(isPlain(inner) && inner),
      ...wrapped,
      ...named,
    } as Record<string, unknown>;
    return isPlain(main) || main === undefined ? exported : { ...exported, default: main };
  } catch (error) {
    throw badSetting(setting, `the module failed to load: ${describeError(error)}`);
  }
}

function isPlain(value: unknown): value is object {
  return (
    typeof value === 'object' &&
    value !== null &&
    [null, Object.prototype].includes(Object.getPrototypeOf(value) as object)
  );
}

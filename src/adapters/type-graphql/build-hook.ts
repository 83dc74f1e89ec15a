import { findGuardedInputs } from './arguments.js';
import { checkPlaces } from './check-places.js';
import type { BuildOptions, Storage } from './metadata.js';
import { placeOnRootFields } from './root-fields.js';
import { isRule } from '../decorators/rule.js';
import { Rules } from './rules.js';
import { placeOnArgumentTypes, placeOnInputTypes, placeOnOutputTypes } from './types.js';

const HOOKED = Symbol.for('keyscope.type-graphql.hooked');
const WRONG_VERSION = 'keyscope/type-graphql needs the schema to be built by type-graphql 2.0.0-rc.4.';

/**
 * Where a rule belongs is known only when a schema is built: it depends on subclasses declared later, and on which
 * resolvers are included. Each build works on a clone of the metadata, so the rules are placed on that clone.
 */
export function placeRulesInEveryBuild(storage: Storage): void {
  if (HOOKED in storage) return;
  if (typeof storage.clone !== 'function') throw new Error(WRONG_VERSION);
  const clone = storage.clone.bind(storage);
  const build = storage.build.bind(storage);
  Object.defineProperty(storage, HOOKED, { value: true });
  storage.clone = () => withPlacement(clone());
  // Older versions share this storage, but build on it without a clone and would lose rules.
  storage.build = (options) => {
    if (options.resolvers?.length) throw new Error(WRONG_VERSION);
    build(options);
  };
}

function withPlacement(storage: Storage): Storage {
  const build = storage.build.bind(storage);
  storage.build = (options: BuildOptions) => {
    const rules = new Rules(storage);
    storage.classDirectives = storage.classDirectives.filter((it) => !isRule(it));
    storage.fieldDirectives = storage.fieldDirectives.filter((it) => !isRule(it));
    storage.argumentDirectives = storage.argumentDirectives.filter((it) => !isRule(it));
    build(options);
    checkPlaces(storage, rules);
    // The clone's lists are its own but the definitions in them are shared, so each step makes copies.
    const guardedInputs = findGuardedInputs(storage, rules);
    const context = { storage, rules, guardedInputs, resolvers: new Set(options.resolvers) };
    placeOnRootFields(context);
    placeOnOutputTypes(context);
    placeOnInputTypes(context);
    placeOnArgumentTypes(context);
  };
  return storage;
}

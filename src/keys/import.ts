import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertScope, confirmActor } from './actor.js';
import { assertBulkSize, draftKey, storeNew } from './create.js';
import type { KeyDependencies } from './dependencies.js';
import { hashKey } from './format.js';
import { type ImportApiKeyInput, importSchema } from './inputs.js';
import type { KeyRecord } from './record.js';

/** With any problem nothing is written, and `imported` is 0. A dry run counts what it would import. */
export interface ApiKeyImportReport {
  imported: number;
  alreadyPresent: number;
  problems: { index: number; message: string }[];
}

const emptyTextHash = hashKey('');

function draftImport(deps: KeyDependencies, actor: Actor, input: ImportApiKeyInput): [string, KeyRecord] {
  const { key, sha256, settings } = parseWith(importSchema, input, badInput);
  const hash = sha256 ?? hashKey(key ?? '');
  if (hash === emptyTextHash) throw badInput('sha256', 'this is the hash of empty text');
  const { record, pair } = draftKey(deps, actor, settings, { path: ['settings'] });
  // No part of a foreign key is known to be public, so the hint holds none of it.
  return [hash, { ...record, hint: `imported_${record.id}`, secrets: [{ ...pair, hash, imported: true }] }];
}

export async function importKeys(
  deps: KeyDependencies,
  caller: Actor,
  inputs: readonly ImportApiKeyInput[],
  dryRun: boolean,
): Promise<ApiKeyImportReport> {
  assertBulkSize(inputs);
  const actor = await confirmActor(deps, caller);
  assertScope(actor, 'keys:admin', 'Importing keys');

  const drafts = new Map<string, KeyRecord>();
  const problems: ApiKeyImportReport['problems'] = [];
  inputs.forEach((input, index) => {
    try {
      const [hash, record] = draftImport(deps, actor, input);
      if (drafts.has(hash)) throw badInput('key', 'the same key appears earlier in this call');
      drafts.set(hash, record);
    } catch (error) {
      if (!(error instanceof KeyscopeError)) throw error;
      problems.push({ index, message: error.message });
    }
  });

  // A parallel import of the same keys makes the insert fail. The next round then finds them present.
  for (let round = 0; round < 5; round++) {
    const found = await deps.store.findByHashes([...drafts.keys()]);
    const present = new Set(found.flatMap(({ secrets }) => secrets.map(({ hash }) => hash)));
    const records = [...drafts].filter(([hash]) => !present.has(hash)).map(([, record]) => record);
    const alreadyPresent = drafts.size - records.length;
    if (problems.length > 0) return { imported: 0, alreadyPresent, problems };
    if (dryRun || drafts.size === 0) return { imported: records.length, alreadyPresent, problems };
    if (await storeNew(deps, actor, 'key.imported', records)) {
      await deps.announceImport();
      return { imported: records.length, alreadyPresent, problems };
    }
  }
  throw new KeyscopeError('CONFLICT', 'Another import of the same keys is running. Try again.');
}

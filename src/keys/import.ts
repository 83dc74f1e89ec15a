import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertScope, confirmActor } from './actor.js';
import { assertBulkSize, draftKey, storeNew } from './create.js';
import type { KeyDependencies } from './dependencies.js';
import { importedHashesOf, shortenSha512 } from './format.js';
import { type ImportApiKeyInput, importSchema } from './inputs.js';
import { findFullOwners } from './key-limit.js';
import { familyOf, type KeyRecord } from './record.js';

/** With any problem nothing is written, and `imported` is 0. A dry run counts what it would import. */
export interface ApiKeyImportReport {
  imported: number;
  alreadyPresent: number;
  problems: { index: number; message: string }[];
}

const emptyTextHashes = importedHashesOf('');

interface Draft {
  readonly record: KeyRecord;
  /** Its own first, then the others under which the same text may have been imported before. */
  readonly hashes: readonly string[];
}

function draftImport(deps: KeyDependencies, actor: Actor, input: ImportApiKeyInput): [string, Draft] {
  const { key, sha256, sha512, settings } = parseWith(importSchema, input, badInput);
  const hashes = key ? importedHashesOf(key) : [sha256 ?? shortenSha512(sha512 ?? '')];
  const [hash = ''] = hashes;
  if (emptyTextHashes.includes(hash))
    throw badInput(sha512 ? 'sha512' : 'sha256', 'this is the hash of empty text');
  const { record, pair } = draftKey(deps, actor, settings, { path: ['settings'] });
  // No part of a foreign key is known to be public, so the hint holds none of it.
  const imported = { ...record, hint: `imported_${record.id}`, secrets: [{ ...pair, hash, imported: true }] };
  return [hash, { record: imported, hashes }];
}

async function removeAll(deps: KeyDependencies, tombstones: readonly KeyRecord[]): Promise<void> {
  if (tombstones.length === 0) return;
  await deps.coherently(tombstones.map(familyOf), async () => {
    for (const { id, revision } of tombstones) await deps.store.remove(id, revision);
  });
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

  const drafts = new Map<string, Draft & { readonly index: number }>();
  const problems: ApiKeyImportReport['problems'] = [];
  inputs.forEach((input, index) => {
    try {
      const [hash, draft] = draftImport(deps, actor, input);
      if (drafts.has(hash)) throw badInput('key', 'the same key appears earlier in this call');
      drafts.set(hash, { ...draft, index });
    } catch (error) {
      if (!(error instanceof KeyscopeError)) throw error;
      problems.push({ index, message: error.message });
    }
  });

  // A parallel import of the same keys makes the insert fail. The next round then finds them present.
  for (let round = 0; round < 5; round++) {
    const found = await deps.store.findByHashes([...drafts.values()].flatMap(({ hashes }) => hashes));
    const replaceable = found.filter(({ tombstone }) => tombstone === 'replaceable');
    const kept = found.filter(({ tombstone }) => tombstone !== 'replaceable');
    const present = new Set(kept.flatMap(({ secrets }) => secrets.map(({ hash }) => hash)));
    const absent = [...drafts.values()].filter(({ hashes }) => !hashes.some((hash) => present.has(hash)));
    const records = absent.map(({ record }) => record);
    const full = await findFullOwners(deps, actor, records);
    for (const { index, record } of absent) {
      const problem = record.ownerId !== null && full.get(record.ownerId);
      if (problem) problems.push({ index, message: `settings.ownerId: ${problem}` });
    }
    const alreadyPresent = drafts.size - records.length;
    if (problems.length > 0) return { imported: 0, alreadyPresent, problems };
    if (dryRun || drafts.size === 0) return { imported: records.length, alreadyPresent, problems };
    await removeAll(deps, replaceable);
    if (await storeNew(deps, actor, 'key.imported', records)) {
      await deps.announceImport();
      return { imported: records.length, alreadyPresent, problems };
    }
  }
  throw new KeyscopeError('CONFLICT', 'Another import of the same keys is running. Try again.');
}

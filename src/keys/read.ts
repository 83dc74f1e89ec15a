import { badInput, parseWith } from '../errors.js';
import { type Actor, canSee, visibleOwner } from './actor.js';
import { type ApiKey, toApiKey } from './api-key.js';
import type { KeyDependencies } from './dependencies.js';
import { type ApiKeyFilter, filterSchema, idSchema } from './inputs.js';
import { type Meter, type Page, type PageOptions, readPage } from './position.js';
import { type KeyRecord, ownersOf } from './record.js';
import { allLargeFields, findById, type LargeField } from './store.js';

export interface ListKeysOptions extends PageOptions {
  filter?: ApiKeyFilter | null;
}

/** What the management API passes on of a request: the large fields that it did not select, and its meter. */
export interface Reading {
  readonly omit?: readonly LargeField[];
  readonly omitDetails?: boolean;
  readonly meter?: Meter | undefined;
}

/** Another owner's key looks as if it did not exist. */
export async function findVisible(
  deps: KeyDependencies,
  actor: Actor,
  id: string,
  omit?: readonly LargeField[],
): Promise<KeyRecord | null> {
  const record = await findById(deps.store, parseWith(idSchema, id, badInput, ['id']), omit);
  return record && !record.tombstone && canSee(actor, record) ? record : null;
}

/**
 * Reads what these keys are shown with: their parents, and whether their owners have limits. A change that issues a
 * key's text asks for this first, so that nothing can fail between the write and the answer.
 */
export async function presenterOf(
  deps: KeyDependencies,
  records: readonly KeyRecord[],
): Promise<(record: KeyRecord) => ApiKey> {
  const parentIds = [...new Set(records.flatMap((record) => record.parentId ?? []))];
  const [parents, ownersDefaults] = await Promise.all([
    parentIds.length > 0 ? deps.store.findByIds(parentIds, allLargeFields) : [],
    deps.owners.findDefaults(ownersOf(records)),
  ]);
  return (record) => {
    const parent = parents.find(({ id }) => id === record.parentId) ?? null;
    const defaults = { ...deps.defaultLimits, ...ownersDefaults.get(record.ownerId ?? '') };
    return toApiKey(record, parent, defaults, deps.now());
  };
}

export async function present(deps: KeyDependencies, record: KeyRecord): Promise<ApiKey> {
  return (await presenterOf(deps, [record]))(record);
}

export async function getKey(
  deps: KeyDependencies,
  actor: Actor,
  id: string,
  { omit }: Reading,
): Promise<ApiKey | null> {
  const record = await findVisible(deps, actor, id, omit);
  return record && present(deps, record);
}

/** Counting is a walk through the keys, so it stops here. */
const maxCounted = 10_000;

export async function countKeys(
  deps: KeyDependencies,
  actor: Actor,
  filter: ApiKeyFilter | null | undefined,
): Promise<number> {
  const query = parseWith(filterSchema, filter ?? {}, badInput, ['filter']);
  const ownerId = visibleOwner(actor, query.ownerId);
  if (ownerId === false) return 0;
  return deps.store.measure({ ...query, ownerId, now: deps.now(), before: null, limit: maxCounted });
}

export async function listKeys(
  deps: KeyDependencies,
  actor: Actor,
  options: ListKeysOptions,
  { omit, meter }: Reading,
): Promise<Page<ApiKey>> {
  const query = parseWith(filterSchema, options.filter ?? {}, badInput, ['filter']);
  const ownerId = visibleOwner(actor, query.ownerId);
  const now = deps.now();
  const { nodes, pageInfo } = await readPage(
    options,
    async (before, limit) =>
      ownerId === false ? [] : deps.store.list({ ...query, ownerId, now, before, limit, omit }),
    (record) => record.position,
    meter,
  );
  return { nodes: nodes.map(await presenterOf(deps, nodes)), pageInfo };
}

import { badInput, parseWith } from '../errors.js';
import { type Actor, canSee, visibleOwner } from './actor.js';
import { type ApiKey, toApiKey } from './api-key.js';
import type { KeyDependencies } from './dependencies.js';
import { type ApiKeyFilter, filterSchema, idSchema } from './inputs.js';
import { type Meter, type Page, type PageOptions, readPage } from './position.js';
import type { KeyRecord } from './record.js';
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

export async function present(deps: KeyDependencies, record: KeyRecord): Promise<ApiKey> {
  const parent =
    record.parentId === null ? null : await findById(deps.store, record.parentId, allLargeFields);
  return toApiKey(record, parent, deps.defaultRateLimits, deps.now());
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
  const parentIds = [...new Set(nodes.flatMap((record) => record.parentId ?? []))];
  const parents = parentIds.length > 0 ? await deps.store.findByIds(parentIds, allLargeFields) : [];
  const parentOf = (record: KeyRecord): KeyRecord | null =>
    parents.find(({ id }) => id === record.parentId) ?? null;
  return {
    nodes: nodes.map((record) => toApiKey(record, parentOf(record), deps.defaultRateLimits, now)),
    pageInfo,
  };
}

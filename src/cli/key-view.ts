import { exportSelection, showRateLimits } from '../display/key-export.js';
import type { ApiKey } from '../index.js';
import { type Api, readPages } from './api.js';
import { Failure } from './failure.js';
import { readId } from './flags.js';
import { showResources } from './notation.js';
import { type Cell, shorten, showTime, table } from './terminal.js';

/** A key as it arrives in JSON. */
export type Key = {
  [Field in keyof ApiKey]: Date extends ApiKey[Field] ? string | Exclude<ApiKey[Field], Date> : ApiKey[Field];
};

export const keySelection = `${exportSelection} revision graceEndsAt createdBy`;

/** What `nameKey` and `keyTable` show. Resources and metadata can be large, and count towards what a request may read. */
export const nameSelection = 'id name ownerId';
export const tableSelection = `${nameSelection} status expiresAt lastUsedAt graceEndsAt scopes roles`;

/** The key with this id, or the calling key. */
export async function fetchKey<T = Key>(
  api: Api,
  id: string | undefined,
  selection = keySelection,
): Promise<T> {
  const key = await (id === undefined
    ? api<T>(`{ currentApiKey { ${selection} } }`)
    : api<T | null>(`query ($id: ID!) { apiKey(id: $id) { ${selection} } }`, { id: readId(id) }));
  if (!key) throw new Failure('No key has this id.', 'notFound');
  return key;
}

export function fetchKeys(
  api: Api,
  filter: object,
  limit?: number,
  selection = exportSelection,
): Promise<{ nodes: Key[]; hasMore: boolean }> {
  return readPages(api, { field: 'apiKeys', filterType: 'ApiKeyFilter', selection }, filter, limit);
}

export function nameKey({ id, name, ownerId }: Key): string {
  return `${JSON.stringify(name)} (${id}${ownerId === null ? '' : `, owner ${ownerId}`})`;
}

export function keyTable(keys: readonly Key[]): string[] {
  const rows = keys.map((key) => [
    key.id,
    shorten(key.name, 32),
    key.ownerId && shorten(key.ownerId, 24),
    `${key.status.toLowerCase()}${key.graceEndsAt ? ' (in grace)' : ''}`,
    key.expiresAt?.slice(0, 10) ?? null,
    showTime(key.lastUsedAt),
    shorten([...key.scopes, ...key.roles.map((role) => `[${role}]`)].join(' '), 48),
  ]);
  return table([['ID', 'NAME', 'OWNER', 'STATUS', 'EXPIRES', 'LAST USED', 'SCOPES'], ...rows]);
}

export function showCredits({
  remaining,
  refillAmount,
  refillInterval,
}: NonNullable<Key['credits']>): string {
  return `${remaining}${refillInterval ? `, refilled to ${refillAmount} each ${refillInterval.toLowerCase()}` : ''}`;
}

/** Every setting that the key has, one a line. */
export function keyDetails(key: Key, more: [string, Cell][] = []): string[] {
  const rows: [string, Cell][] = [
    ['Id', key.id],
    ['Name', key.name],
    ['Hint', key.hint],
    ['Status', key.status.toLowerCase()],
    ['Environment', key.environment],
    ['Owner', key.ownerId],
    ['Parent', key.parentId],
    ['Created by', key.createdBy],
    ['Scopes', key.scopes.join(' ') || 'none'],
    ['Roles', key.roles.join(', ')],
    ['Resources', showResources(key.resources)],
    ['Allowed fields', key.allowedFields.join(' ')],
    ['Allowed IPs', key.allowedIps.join(' ')],
    ['Signature', key.requireSignature ? 'required' : null],
    ['Rate limits', showRateLimits(key.rateLimits)],
    ['Cost limits', key.costLimits.length > 0 ? showRateLimits(key.costLimits) : null],
    ['Max cost', key.maxCost],
    ['Credits', key.credits && showCredits(key.credits)],
    ['Metadata', key.metadata && JSON.stringify(key.metadata)],
    ['Created', showTime(key.createdAt)],
    ['Rotated', showTime(key.rotatedAt)],
    ['Grace', key.graceEndsAt && `an old text works until ${showTime(key.graceEndsAt)}`],
    ['Expires', showTime(key.expiresAt) ?? 'never'],
    ['Revoked', showTime(key.revokedAt)],
    ['Last used', showTime(key.lastUsedAt) ?? 'never'],
    ['Revision', String(key.revision)],
    ...more,
  ];
  return table(rows.filter(([, value]) => value));
}

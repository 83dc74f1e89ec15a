import type { ApiKeyStatus } from '../../keys/record.js';
import type { KeyListing, LargeField } from '../../keys/store.js';
import { foldName, positionBound, prefixEnd } from '../durable.js';
import { type Condition, type SqliteDatabase, type Value, where } from './database.js';

/** The matches of a search are sorted if there are fewer than this. More are common enough to be met in order. */
const sortedMatches = 1000;

const searchMatches = `SELECT rowid FROM keys WHERE folded_name BETWEEN ? AND ?
  UNION ALL SELECT rowid FROM keys WHERE hint BETWEEN ? AND ?
  UNION ALL SELECT rowid FROM keys WHERE id BETWEEN ? AND ?
  UNION ALL SELECT keys.rowid FROM name_tails CROSS JOIN keys ON id = key_id WHERE tail BETWEEN ? AND ?`;

const isMatch = `folded_name BETWEEN ? AND ? OR hint BETWEEN ? AND ? OR id BETWEEN ? AND ?
  OR EXISTS (SELECT 1 FROM name_tails INDEXED BY name_tails_by_key WHERE key_id = id AND tail BETWEEN ? AND ?)`;

/** What to select for a record less some of its fields. Their names are the code's own, and never a caller's text. */
export function recordWithout(omit: readonly LargeField[] = []): string {
  return omit.length > 0
    ? `json_remove(record, ${omit.map((field) => `'$.${field}'`).join(', ')}) AS record`
    : 'record';
}

function statusCondition(status: ApiKeyStatus | undefined, now: number): Condition {
  if (status === undefined) return ['TRUE'];
  if (status === 'REVOKED') return ['revoked_at IS NOT NULL'];
  if (status === 'EXPIRED') return ['revoked_at IS NULL AND expires_at <= ?', now];
  return [
    `revoked_at IS NULL AND enabled = ${Number(status === 'ACTIVE')} AND (expires_at <= ?) IS NOT TRUE`,
    now,
  ];
}

/**
 * Where a listing starts from: the index of its narrowest filter. SQLite has no statistics here to choose by, and a
 * wrong choice reads every key while the process waits.
 */
function sourceOf(db: SqliteDatabase, listing: KeyListing, bounds: Value[] | null): [string, Condition?] {
  const { sha256, parentId, createdBy, ownerId, status, expiresBefore, scope, environment } = listing;
  if (sha256 !== undefined) return ['keys'];
  if (parentId !== undefined) return ['keys INDEXED BY keys_by_parent'];
  if (createdBy !== undefined) return ['keys INDEXED BY keys_by_creator'];
  if (ownerId !== undefined) return ['keys INDEXED BY keys_by_owner'];
  const count = `SELECT json_quote(count(*)) AS record FROM (${searchMatches} LIMIT ${sortedMatches})`;
  if (bounds && db.record(count, bounds) !== sortedMatches)
    return ['keys NOT INDEXED', [`rowid IN (${searchMatches})`, ...bounds]];
  if (status === 'REVOKED') return ['keys INDEXED BY keys_revoked'];
  if (status === 'DISABLED') return ['keys INDEXED BY keys_disabled'];
  if (status === 'EXPIRED' || expiresBefore !== undefined) return ['keys INDEXED BY keys_by_expiry'];
  if (scope !== undefined)
    return ['scopes CROSS JOIN keys INDEXED BY keys_by_position USING (position)', ['scope = ?', scope]];
  return [`keys INDEXED BY ${environment === undefined ? 'keys_by_position' : 'keys_by_environment'}`];
}

export function listingQuery(
  db: SqliteDatabase,
  listing: KeyListing,
  selected = recordWithout(listing.omit),
): { sql: string; values: Value[] } {
  const { search } = listing;
  const bounds = search
    ? [foldName(search), search, search, foldName(search)].flatMap((text) => [text, prefixEnd(text)])
    : null;
  const [source, entry = ['TRUE'] as const] = sourceOf(db, listing, bounds);
  const { sql, values } = where([
    entry,
    ["revoked_at IS NULL OR record ->> 'tombstone' IS NULL"],
    ['position < ?', positionBound(listing)],
    ['owner_id = ?', listing.ownerId],
    ['parent_id = ?', listing.parentId],
    ["record ->> 'createdBy' = ?", listing.createdBy],
    ['environment = ?', listing.environment],
    [
      'EXISTS (SELECT 1 FROM scopes AS held WHERE held.scope = ? AND held.position = keys.position)',
      listing.scope,
    ],
    ['id = (SELECT key_id FROM hashes WHERE hash = ?)', listing.sha256],
    statusCondition(listing.status, listing.now),
    [isMatch, ...(bounds ?? [undefined])],
    ['expires_at < ?', listing.expiresBefore],
    ["(record ->> 'lastUsedAt' >= ?) IS NOT TRUE", listing.unusedSince],
    ["(record ->> 'rotatedAt' >= ?) IS NOT TRUE", listing.notRotatedSince],
  ]);
  return {
    sql: `SELECT ${selected} FROM ${source} WHERE ${sql} ORDER BY position DESC LIMIT ?`,
    values: [...values, listing.limit],
  };
}

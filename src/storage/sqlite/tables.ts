import type Database from 'libsql';
import { firstFormat } from '../../keys/record.js';
import { assertKnownFormat } from '../durable.js';

/** A key is its record as JSON. The other columns are what listings filter and sort by. */
const tables = `
CREATE TABLE keys (
  id TEXT PRIMARY KEY,
  record TEXT NOT NULL,
  folded_name TEXT NOT NULL,
  position TEXT AS (record ->> 'position') STORED,
  owner_id TEXT AS (record ->> 'ownerId'),
  parent_id TEXT AS (record ->> 'parentId'),
  environment TEXT AS (record ->> 'environment'),
  hint TEXT AS (record ->> 'hint'),
  expires_at INTEGER AS (record ->> 'expiresAt'),
  revoked_at INTEGER AS (record ->> 'revokedAt'),
  enabled INTEGER AS (record ->> 'enabled')
);
CREATE INDEX keys_by_position ON keys (position);
CREATE INDEX keys_by_owner ON keys (owner_id, position) WHERE owner_id IS NOT NULL;
CREATE INDEX keys_by_parent ON keys (parent_id, position) WHERE parent_id IS NOT NULL;
CREATE INDEX keys_by_environment ON keys (environment, position);
CREATE INDEX keys_by_expiry ON keys (position, expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX keys_revoked ON keys (position) WHERE revoked_at IS NOT NULL;
CREATE INDEX keys_disabled ON keys (position) WHERE enabled = 0;
CREATE INDEX keys_by_name ON keys (folded_name);
CREATE INDEX keys_by_hint ON keys (hint);
CREATE TABLE hashes (hash TEXT PRIMARY KEY, key_id TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE scopes (scope TEXT NOT NULL, position TEXT NOT NULL, PRIMARY KEY (scope, position)) WITHOUT ROWID;
CREATE TABLE events (id TEXT PRIMARY KEY, key_id TEXT, owner_id TEXT, type TEXT NOT NULL, record TEXT NOT NULL);
CREATE INDEX events_by_key ON events (key_id, id);
CREATE INDEX events_by_owner ON events (owner_id, id);
CREATE INDEX events_by_type ON events (type, id);
CREATE TABLE usage (
  key_id TEXT NOT NULL, hour INTEGER NOT NULL, batch TEXT NOT NULL, record TEXT NOT NULL, PRIMARY KEY (key_id, hour)
) WITHOUT ROWID;
CREATE INDEX usage_by_hour ON usage (hour);
CREATE TABLE settings (record TEXT NOT NULL);
INSERT INTO settings VALUES ('{}');
PRAGMA user_version = ${firstFormat};`;

/** Added to a file of the same format, which the release that made it still opens. `tails_of` is the name that was indexed. */
const nameTails = `
ALTER TABLE keys ADD COLUMN tails_of TEXT;
CREATE INDEX keys_without_tails ON keys (id) WHERE tails_of IS NOT folded_name;
CREATE TABLE name_tails (tail TEXT NOT NULL, key_id TEXT NOT NULL, PRIMARY KEY (tail, key_id)) WITHOUT ROWID;
CREATE INDEX name_tails_by_key ON name_tails (key_id, tail);`;

/** The format rises only when an owner is first restricted. */
const owners = `
CREATE TABLE owners (
  id TEXT PRIMARY KEY,
  record TEXT NOT NULL,
  folded_name TEXT,
  plan TEXT AS (record ->> 'plan')
);
CREATE INDEX owners_by_plan ON owners (plan, id) WHERE plan IS NOT NULL;
CREATE INDEX owners_by_name ON owners (folded_name) WHERE folded_name IS NOT NULL;
CREATE TABLE leases (owner_id TEXT PRIMARY KEY, holder TEXT NOT NULL, until INTEGER NOT NULL) WITHOUT ROWID;
CREATE INDEX keys_by_creator ON keys (record ->> 'createdBy', position) WHERE record ->> 'createdBy' IS NOT NULL;
CREATE INDEX keys_unrevoked ON keys (owner_id, expires_at) WHERE owner_id IS NOT NULL AND revoked_at IS NULL;`;

/** For warnings and webhooks. A finished delivery has no `due_at`. */
const deliveries = `
CREATE INDEX keys_by_expiry_warning ON keys (record ->> 'expiryWarning', expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX keys_by_expiry_time ON keys (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX keys_low ON keys (record ->> 'lowSince') WHERE record ->> 'lowSince' IS NOT NULL;
CREATE INDEX keys_low_by_owner ON keys (owner_id, record ->> 'lowSince') WHERE record ->> 'lowSince' IS NOT NULL;
CREATE INDEX owners_low ON owners (record ->> 'lowSince') WHERE record ->> 'lowSince' IS NOT NULL;
CREATE TABLE undispatched (id TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE receivers (id TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE deliveries (
  receiver_id TEXT NOT NULL, event_id TEXT NOT NULL, queued_at INTEGER NOT NULL, due_at INTEGER,
  attempts INTEGER NOT NULL, body TEXT NOT NULL, PRIMARY KEY (receiver_id, event_id)
);
CREATE INDEX deliveries_due ON deliveries (receiver_id, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX deliveries_waiting ON deliveries (receiver_id, queued_at) WHERE due_at IS NOT NULL;
CREATE INDEX deliveries_by_age ON deliveries (queued_at);`;

/**
 * Makes the tables of a new file, or checks those of an old one and adds the ones that it lacks, which older
 * nodes ignore. Call it inside a transaction.
 */
export function prepareTables(db: Database.Database): void {
  const [{ user_version: format = 0 } = {}] = db.prepare('PRAGMA user_version').all([]) as {
    user_version?: number;
  }[];
  if (format === 0) db.exec(tables);
  else assertKnownFormat('dataDir', format);
  for (const [table, sql] of Object.entries({ name_tails: nameTails, owners, deliveries })) {
    if (db.prepare('SELECT 1 FROM sqlite_schema WHERE name = ?').all([table]).length === 0) db.exec(sql);
  }
}

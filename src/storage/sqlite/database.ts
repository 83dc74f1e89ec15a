import Database from 'libsql';
import { storeFormat } from '../../keys/record.js';
import { assertKnownFormat } from '../durable.js';

export type Value = string | number | null;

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
PRAGMA user_version = ${storeFormat};`;

const busyTimeoutMs = 2000;

/** One SQLite file, which several processes may have open. Values are always bound, never part of the SQL. */
export class SqliteDatabase {
  readonly #db: Database.Database;
  readonly #statements = new Map<string, Database.Statement<unknown[]>>();
  #closed = false;

  constructor(file: string) {
    this.#db = new Database(file);
    try {
      this.#db.exec(
        `PRAGMA busy_timeout = ${busyTimeoutMs}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL`,
      );
      this.transaction(() => {
        const [{ user_version: format = 0 } = {}] = this.#prepare('PRAGMA user_version').all([]) as {
          user_version?: number;
        }[];
        if (format === 0) this.#db.exec(tables);
        else assertKnownFormat('dataDir', format);
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The `record` column of each row, parsed. */
  records<T>(sql: string, values: readonly Value[] = []): T[] {
    return (this.#prepare(sql).all(values) as { record: string }[]).map(
      ({ record }) => JSON.parse(record) as T,
    );
  }

  /** Like `records` for at most one row, and several times cheaper. */
  record<T>(sql: string, values: readonly Value[] = []): T | null {
    const row = this.#prepare(sql).get(values) as { record: string } | undefined;
    return row ? (JSON.parse(row.record) as T) : null;
  }

  /** Gives the number of rows changed. */
  run(sql: string, values: readonly Value[]): number {
    return this.#prepare(sql).run(values).changes;
  }

  transaction<T>(work: () => T): T {
    this.#assertOpen();
    return this.#db.transaction(work).immediate();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#statements.clear();
    try {
      // libsql keeps the file open until its statements are collected, so nothing else folds the log back in.
      this.#db.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // The log stays valid, and the next start reads it.
    }
    this.#db.close();
  }

  #assertOpen(): void {
    if (this.#closed) throw new Error('Keyscope is closed');
  }

  #prepare(sql: string): Database.Statement<unknown[]> {
    this.#assertOpen();
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#db.prepare(sql)));
    return statement;
  }
}

export type Condition = readonly [sql: string, ...values: (Value | undefined)[]];

/** Joins the conditions whose values were all given. */
export function where(conditions: readonly Condition[]): { sql: string; values: Value[] } {
  const given = conditions.filter((condition) => !condition.includes(undefined));
  return {
    sql: given.map(([sql]) => `(${sql})`).join(' AND ') || 'TRUE',
    values: given.flatMap(([, ...values]) => values as Value[]),
  };
}

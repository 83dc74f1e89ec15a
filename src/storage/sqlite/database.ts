import Database from 'libsql';
import { prepareTables } from './tables.js';

export type Value = string | number | null;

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
      this.transaction(() => prepareTables(this.#db));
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

import Database from 'libsql';
import { prepareTables } from './tables.js';

export type Value = string | number | null;

export const busyTimeoutMs = 2000;

export function isBusy(error: unknown): boolean {
  return error instanceof Error && /locked|busy/i.test(error.message);
}

/** One SQLite file, which several processes may have open. Values are always bound, never part of the SQL. */
export class SqliteDatabase {
  readonly #db: Database.Database;
  readonly #statements = new Map<string, Database.Statement<unknown[]>>();
  /** What a failure left undone. No statement runs until it is done, since it might read an old snapshot. */
  readonly #repairs: (() => void)[] = [];
  #inTransaction = false;
  #closed = false;

  constructor(file: string) {
    this.#db = new Database(file);
    try {
      this.#db.exec(
        `PRAGMA busy_timeout = ${busyTimeoutMs}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL`,
      );
      this.transaction(() => prepareTables(this.#db));
      // SQLite's own wait for a lock would hold up every request, so from here on `pacing` does the waiting.
      this.#db.exec('PRAGMA busy_timeout = 0');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The `record` column of each row, parsed. */
  records<T>(sql: string, values: readonly Value[] = []): T[] {
    return (this.#execute('all', sql, values) as { record: string }[]).map(
      ({ record }) => JSON.parse(record) as T,
    );
  }

  /** Like `records` for at most one row, and several times cheaper. */
  record<T>(sql: string, values: readonly Value[] = []): T | null {
    const row = this.#execute('get', sql, values) as { record: string } | undefined;
    return row ? (JSON.parse(row.record) as T) : null;
  }

  /** Gives the number of rows changed. */
  run(sql: string, values: readonly Value[]): number {
    // Only BEGIN may meet the lock: libsql leaves a prepared write that failed as busy in progress for good.
    return this.transaction(() => (this.#execute('run', sql, values) as Database.RunResult).changes);
  }

  /** Inside another, it is a part of that one. */
  transaction<T>(work: () => T): T {
    if (this.#inTransaction) return work();
    this.#makeReady();
    this.#db.exec('BEGIN IMMEDIATE');
    this.#inTransaction = true;
    try {
      const result = work();
      this.#db.exec('COMMIT');
      return result;
    } catch (error) {
      // After some failures, such as a full disk, SQLite has rolled back already.
      this.#repair(() => this.#db.inTransaction && this.#db.exec('ROLLBACK'));
      throw error;
    } finally {
      this.#inTransaction = false;
    }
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

  #makeReady(): void {
    if (this.#closed) throw new Error('Keyscope is closed');
    while (this.#repairs.length > 0) {
      this.#repairs[0]?.();
      this.#repairs.shift();
    }
  }

  #repair(step: () => void): void {
    this.#repairs.push(step);
    try {
      this.#makeReady();
    } catch {
      // The caller is told of the first failure, and the next call tries this step again.
    }
  }

  #execute(how: 'all' | 'get' | 'run', sql: string, values: readonly Value[]): unknown {
    this.#makeReady();
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#db.prepare(sql)));
    try {
      return statement[how](values);
    } catch (error) {
      // libsql does not reset a statement that failed, and it would run again with its old values.
      this.#statements.delete(sql);
      // A busy read stays in progress, and keeps the connection's snapshot, until it has run to its end.
      if (how !== 'run' && isBusy(error)) this.#repairs.push(() => statement.all(values));
      throw error;
    }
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

import { firstFormat } from '../../keys/record.js';
import { assertKnownFormat, type StoreProbe } from '../durable.js';
import type { SqliteDatabase } from './database.js';

function checkedFormat(db: SqliteDatabase): number {
  const format = db.record<number>('SELECT user_version AS record FROM pragma_user_version') ?? 0;
  assertKnownFormat('dataDir', format);
  return format;
}

/** Call it inside a transaction. */
export function raiseFormat(db: SqliteDatabase, format: number): void {
  db.run(`PRAGMA user_version = ${Math.max(format, checkedFormat(db))}`, []);
}

export function sqliteProbe(db: SqliteDatabase): StoreProbe {
  return {
    checkFormat: () => Promise.resolve().then(() => void checkedFormat(db)),
    // Setting the version again commits a page to the disk, and changes nothing.
    probeWrite: () => Promise.resolve().then(() => db.transaction(() => raiseFormat(db, firstFormat))),
  };
}

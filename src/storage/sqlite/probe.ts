import { storeFormat } from '../../keys/record.js';
import { assertKnownFormat, type StoreProbe } from '../durable.js';
import type { SqliteDatabase } from './database.js';

export function sqliteProbe(db: SqliteDatabase): StoreProbe {
  function checkFormat(): void {
    const format = db.record<number>('SELECT user_version AS record FROM pragma_user_version');
    assertKnownFormat('dataDir', format ?? 0);
  }

  /** Setting the version again commits a page to the disk, and changes nothing. */
  function rewriteFormat(): void {
    checkFormat();
    db.run(`PRAGMA user_version = ${storeFormat}`, []);
  }

  return {
    checkFormat: () => Promise.resolve().then(checkFormat),
    probeWrite: () => Promise.resolve().then(() => db.transaction(rewriteFormat)),
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { storeFormat } from '../../keys/record.js';
import { assertKnownFormat, type StoreProbe } from '../durable.js';
import { busyTimeoutMs, isBusy, type SqliteDatabase } from './database.js';

const retryMs = 50;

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
    // SQLite's own wait for the lock would hold up every request.
    async probeWrite() {
      for (let waitedMs = 0; ; waitedMs += retryMs) {
        try {
          return db.transactionIfFree(rewriteFormat);
        } catch (error) {
          if (!isBusy(error) || waitedMs >= busyTimeoutMs) throw error;
        }
        await sleep(retryMs);
      }
    },
  };
}

import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { badSetting, KeyscopeError } from '../../errors.js';
import { describeError } from '../../logger.js';
import type { DurableStores } from '../durable.js';
import { SqliteActivityStore } from './activity-store.js';
import { isBusy, SqliteDatabase } from './database.js';
import { SqliteKeyStore } from './key-store.js';
import { SqliteOwnerStore } from './owner-store.js';
import { pacing } from './pace.js';
import { sqliteProbe } from './probe.js';
import { SqliteWebhookStore } from './webhook-store.js';

const userOnly = { mode: 0o600 };

function createFolder(dataDir: string): void {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
}

function unusable(dataDir: string, error: unknown): KeyscopeError {
  return error instanceof KeyscopeError
    ? error
    : badSetting('dataDir', `cannot use ${dataDir} (${describeError(error)})`);
}

/** The secret that the data folder holds, made on first use. Of two processes that race, both get the winner's. */
export function readOrCreateSecret(dataDir: string): string {
  const file = join(dataDir, 'secret');
  try {
    if (!existsSync(file)) {
      createFolder(dataDir);
      const draft = `${file}.${randomBytes(6).toString('hex')}`;
      writeFileSync(draft, randomBytes(32).toString('base64url'), { ...userOnly, flush: true });
      try {
        linkSync(draft, file);
      } catch (error) {
        if (!existsSync(file)) throw error;
      } finally {
        rmSync(draft);
      }
    }
    const secret = readFileSync(file, 'utf8').trim();
    if (secret.length < 32) throw new Error('its file "secret" is damaged');
    return secret;
  } catch (error) {
    throw unusable(dataDir, error);
  }
}

/** SQLite does not wait for the lock while another process switches a new file to WAL. */
async function openWhenFree(file: string): Promise<SqliteDatabase> {
  for (let attempt = 1; ; attempt++) {
    try {
      return new SqliteDatabase(file);
    } catch (error) {
      if (attempt === 5 || !isBusy(error)) throw error;
      await sleep(attempt * 50);
    }
  }
}

export async function openSqlite(dataDir: string): Promise<DurableStores> {
  const file = join(dataDir, 'keyscope.db');
  try {
    createFolder(dataDir);
    // SQLite gives its log the permissions of the database file. Closing a file drops this process's locks on it,
    // so one that exists is left alone.
    if (!existsSync(file)) appendFileSync(file, '', userOnly);
    const db = await openWhenFree(file);
    const close = (): Promise<void> => Promise.resolve(db.close());
    return {
      keys: new SqliteKeyStore(db),
      owners: new SqliteOwnerStore(db),
      activity: new SqliteActivityStore(db),
      webhooks: new SqliteWebhookStore(db),
      supervise: pacing(),
      probe: sqliteProbe(db),
      close,
    };
  } catch (error) {
    throw unusable(dataDir, error);
  }
}

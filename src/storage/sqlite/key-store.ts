/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import type { ApiKeyStatus, Credits, KeyRecord } from '../../keys/record.js';
import {
  defaultSettings,
  type KeyListing,
  type KeyPatch,
  type KeyStore,
  maxCredits,
  type Settings,
} from '../../keys/store.js';
import { foldName, knownRecord, prefixEnd } from '../durable.js';
import { type SqliteDatabase, type Value, where } from './database.js';

export const findByHashSql = 'SELECT record FROM hashes JOIN keys ON id = key_id WHERE hash = ?';

function statusCondition(status: ApiKeyStatus | undefined, now: number): [string, ...Value[]] {
  if (status === undefined) return ['TRUE'];
  if (status === 'REVOKED') return ['revoked_at IS NOT NULL'];
  if (status === 'EXPIRED') return ['revoked_at IS NULL AND expires_at <= ?', now];
  return [
    `revoked_at IS NULL AND enabled = ${Number(status === 'ACTIVE')} AND (expires_at <= ?) IS NOT TRUE`,
    now,
  ];
}

export function listSql(listing: KeyListing): { sql: string; values: Value[] } {
  const { search } = listing;
  const bounds = search ? [foldName(search), search].flatMap((text) => [text, prefixEnd(text)]) : [undefined];
  const { sql, values } = where([
    ['position < ?', listing.before ?? undefined],
    ['owner_id = ?', listing.ownerId],
    ['parent_id = ?', listing.parentId],
    ['environment = ?', listing.environment],
    ["? IN (SELECT value FROM json_each(record, '$.scopes'))", listing.scope],
    ['id = (SELECT key_id FROM hashes WHERE hash = ?)', listing.sha256],
    statusCondition(listing.status, listing.now),
    ['folded_name BETWEEN ? AND ? OR hint BETWEEN ? AND ?', ...bounds],
    ['expires_at < ?', listing.expiresBefore],
    ["(record ->> 'lastUsedAt' >= ?) IS NOT TRUE", listing.unusedSince],
    ["coalesce(record ->> 'rotatedAt', record ->> 'createdAt') < ?", listing.notRotatedSince],
  ]);
  return {
    sql: `SELECT record FROM keys WHERE ${sql} ORDER BY position DESC LIMIT ?`,
    values: [...values, listing.limit],
  };
}

export class SqliteKeyStore implements KeyStore {
  readonly #db: SqliteDatabase;

  constructor(db: SqliteDatabase) {
    this.#db = db;
  }

  async insert(records: readonly KeyRecord[]): Promise<boolean> {
    return this.#db.transaction(() => {
      const isTaken = ({ id, secrets }: KeyRecord): boolean =>
        this.#find(id) !== null ||
        secrets.some(({ hash }) => this.#db.record(findByHashSql, [hash]) !== null);
      if (records.some(isTaken)) return false;
      for (const record of records) {
        const values = [record.id, JSON.stringify(record), foldName(record.name)];
        this.#db.run('INSERT INTO keys (id, record, folded_name) VALUES (?, ?, ?)', values);
        this.#addHashes(record);
      }
      return true;
    });
  }

  async findByIds(ids: readonly string[]): Promise<KeyRecord[]> {
    return ids.flatMap((id) => this.#find(id) ?? []);
  }

  async findByHashes(hashes: readonly string[]): Promise<KeyRecord[]> {
    return hashes.flatMap((hash) => this.#db.record<KeyRecord>(findByHashSql, [hash]) ?? []).map(knownRecord);
  }

  async list(listing: KeyListing): Promise<KeyRecord[]> {
    const { sql, values } = listSql(listing);
    return this.#db.records<KeyRecord>(sql, values).map(knownRecord);
  }

  async update(id: string, revision: number, patch: KeyPatch): Promise<KeyRecord | null> {
    return this.#db.transaction(() => {
      const updated = this.#modify(id, (record) =>
        record.revision === revision ? { ...record, ...patch, revision: revision + 1 } : null,
      );
      if (updated && patch.secrets) {
        this.#db.run('DELETE FROM hashes WHERE key_id = ?', [id]);
        this.#addHashes(updated);
      }
      return updated;
    });
  }

  async remove(id: string, revision: number): Promise<boolean> {
    return this.#db.transaction(() => {
      if (this.#find(id)?.revision !== revision) return false;
      this.#db.run('DELETE FROM hashes WHERE key_id = ?', [id]);
      return this.#db.run('DELETE FROM keys WHERE id = ?', [id]) === 1;
    });
  }

  async addCredits(id: string, amount: number): Promise<boolean> {
    return this.#modifyCredits(id, (credits) => {
      const remaining = credits.remaining + amount;
      return remaining >= 0 && remaining <= maxCredits ? { ...credits, remaining } : null;
    });
  }

  async refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void> {
    this.#modifyCredits(id, ({ remaining, refill }) =>
      refill?.dueAt === dueAt
        ? { remaining: Math.max(remaining, amount), refill: { ...refill, dueAt: nextDueAt } }
        : null,
    );
  }

  async markUsed(times: ReadonlyMap<string, number>): Promise<void> {
    this.#db.transaction(() => {
      for (const [id, time] of times) {
        this.#modify(id, (record) => ({ ...record, lastUsedAt: Math.max(record.lastUsedAt ?? 0, time) }));
      }
    });
  }

  async readSettings(): Promise<Settings> {
    return { ...defaultSettings, ...this.#db.record<Partial<Settings>>('SELECT record FROM settings') };
  }

  async writeSettings(patch: Partial<Settings>): Promise<void> {
    this.#db.run('UPDATE settings SET record = json_patch(record, ?)', [JSON.stringify(patch)]);
  }

  #find(id: string): KeyRecord | null {
    const record = this.#db.record<KeyRecord>('SELECT record FROM keys WHERE id = ?', [id]);
    return record && knownRecord(record);
  }

  #addHashes({ id, secrets }: KeyRecord): void {
    for (const { hash } of secrets) this.#db.run('INSERT INTO hashes VALUES (?, ?)', [hash, id]);
  }

  /** Atomic only inside a transaction. */
  #modify(id: string, change: (record: KeyRecord) => KeyRecord | null): KeyRecord | null {
    const current = this.#find(id);
    const record = current && change(current);
    if (record) {
      this.#db.run('UPDATE keys SET record = ?, folded_name = ? WHERE id = ?', [
        JSON.stringify(record),
        foldName(record.name),
        id,
      ]);
    }
    return record;
  }

  #modifyCredits(id: string, change: (credits: Credits) => Credits | null): boolean {
    const changed = this.#db.transaction(() =>
      this.#modify(id, (record) => {
        const credits = record.credits && change(record.credits);
        return credits && { ...record, credits };
      }),
    );
    return changed !== null;
  }
}

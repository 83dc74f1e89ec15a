/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import type { Credits, KeyRecord } from '../../keys/record.js';
import {
  defaultSettings,
  type KeyListing,
  type KeyPatch,
  type KeyStore,
  maxCredits,
  type Settings,
  withPatch,
} from '../../keys/store.js';
import { foldName, knownRecord } from '../durable.js';
import type { SqliteDatabase } from './database.js';
import { listingQuery } from './listing.js';

const findByHashSql = 'SELECT record FROM hashes JOIN keys ON id = key_id WHERE hash = ?';

export class SqliteKeyStore implements KeyStore {
  readonly #db: SqliteDatabase;

  constructor(db: SqliteDatabase) {
    this.#db = db;
  }

  async insert(records: readonly KeyRecord[]): Promise<boolean> {
    return this.#db.transaction(() => {
      const ids = records.map(({ id }) => id);
      const hashes = records.flatMap(({ secrets }) => secrets.map(({ hash }) => hash));
      const repeats = [ids, hashes].some((values) => new Set(values).size < values.length);
      if (repeats || ids.some((id) => this.#find(id)) || hashes.some((hash) => this.#findByHash(hash)))
        return false;
      for (const record of records) {
        const values = [record.id, JSON.stringify(record), foldName(record.name)];
        this.#db.run('INSERT INTO keys (id, record, folded_name) VALUES (?, ?, ?)', values);
        this.#addLookups(record);
      }
      return true;
    });
  }

  async findByIds(ids: readonly string[]): Promise<KeyRecord[]> {
    return [...new Set(ids)].flatMap((id) => this.#find(id) ?? []);
  }

  async findByHashes(hashes: readonly string[]): Promise<KeyRecord[]> {
    const found = hashes.flatMap((hash) => this.#findByHash(hash) ?? []);
    return [...new Map(found.map((record) => [record.id, record])).values()];
  }

  async list(listing: KeyListing): Promise<KeyRecord[]> {
    const { sql, values } = listingQuery(this.#db, listing);
    return this.#db.records<KeyRecord>(sql, values).map(knownRecord);
  }

  async update(id: string, revision: number, patch: KeyPatch): Promise<KeyRecord | null> {
    return this.#db.transaction(() =>
      this.#modify(id, (record) => {
        if (record.revision !== revision) return null;
        const updated = { ...withPatch(record, patch), revision: revision + 1 };
        this.#removeLookups(record);
        this.#addLookups(updated);
        return updated;
      }),
    );
  }

  async remove(id: string, revision: number): Promise<boolean> {
    return this.#db.transaction(() => {
      const record = this.#find(id);
      if (record?.revision !== revision) return false;
      this.#removeLookups(record);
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

  #findByHash(hash: string): KeyRecord | null {
    const record = this.#db.record<KeyRecord>(findByHashSql, [hash]);
    return record && knownRecord(record);
  }

  #addLookups({ id, position, secrets, scopes }: KeyRecord): void {
    for (const { hash } of secrets) this.#db.run('INSERT INTO hashes VALUES (?, ?)', [hash, id]);
    for (const scope of scopes) this.#db.run('INSERT OR IGNORE INTO scopes VALUES (?, ?)', [scope, position]);
  }

  #removeLookups({ position, secrets, scopes }: KeyRecord): void {
    for (const { hash } of secrets) this.#db.run('DELETE FROM hashes WHERE hash = ?', [hash]);
    for (const scope of scopes)
      this.#db.run('DELETE FROM scopes WHERE scope = ? AND position = ?', [scope, position]);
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

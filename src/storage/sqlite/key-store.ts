/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import { firstFormat, type KeyRecord, type Notes } from '../../keys/record.js';
import {
  allLargeFields,
  defaultSettings,
  type KeyListing,
  type KeyPatch,
  type KeyStore,
  type LargeField,
  type Settings,
  type Spend,
  type Unchanged,
  withPatch,
} from '../../keys/store.js';
import { foldName, knownRecord, withOmitted } from '../durable.js';
import { nameTails } from '../name-tails.js';
import { withAdded, withRefill } from './balance.js';
import { type SqliteDatabase, type Value, where } from './database.js';
import { listingQuery, recordWithout } from './listing.js';
import { latestLowFirst, withNotes } from './notes.js';
import { raiseFormat } from './probe.js';

const findByHashSql = 'SELECT record FROM hashes JOIN keys ON id = key_id WHERE hash = ?';
const namesAtOnce = 200;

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
        this.#db.run('INSERT INTO keys (id, record, folded_name, tails_of) VALUES (?1, ?2, ?3, ?3)', values);
        this.#addLookups(record);
        this.#addTails(record);
      }
      return true;
    });
  }

  async findByIds(ids: readonly string[], omit?: readonly LargeField[]): Promise<KeyRecord[]> {
    return [...new Set(ids)].flatMap((id) => this.#find(id, omit) ?? []);
  }

  async findByHashes(hashes: readonly string[]): Promise<KeyRecord[]> {
    const found = hashes.flatMap((hash) => this.#findByHash(hash) ?? []);
    return [...new Map(found.map((record) => [record.id, record])).values()];
  }

  async list(listing: KeyListing): Promise<KeyRecord[]> {
    const { sql, values } = listingQuery(this.#db, listing);
    return this.#db
      .records<KeyRecord>(sql, values)
      .map((record) => withOmitted(knownRecord(record), listing.omit));
  }

  async measure(listing: KeyListing): Promise<number> {
    const { sql, values } = listingQuery(this.#db, listing, '1');
    return this.#db.record<number>(`SELECT count(*) AS record FROM (${sql})`, values) ?? 0;
  }

  async measureChildren(parentId: string): Promise<{ count: number; bytes: number }> {
    const sql = `SELECT json_object('count', count(*), 'bytes', ifnull(sum(octet_length(record)), 0)) AS record
      FROM keys INDEXED BY keys_by_parent WHERE parent_id = ?`;
    return this.#db.record(sql, [parentId]) ?? { count: 0, bytes: 0 };
  }

  async indexNames(): Promise<boolean> {
    const sql = `SELECT json_object('id', id, 'name', folded_name) AS record
      FROM keys INDEXED BY keys_without_tails WHERE tails_of IS NOT folded_name LIMIT ${namesAtOnce}`;
    const unindexed = (): { id: string; name: string }[] => this.#db.records(sql);
    if (unindexed().length === 0) return false;
    this.#db.transaction(() => unindexed().forEach((key) => this.#replaceTails(key)));
    return true;
  }

  async update(id: string, revision: number, patch: KeyPatch): Promise<KeyRecord | null> {
    return this.#db.transaction(() =>
      this.#modify(id, (record) => {
        if (record.revision !== revision) return null;
        const updated = { ...withPatch(record, patch), revision: revision + 1 };
        if (patch.secrets ?? patch.scopes) {
          this.#removeLookups(record);
          this.#addLookups(updated);
        }
        if (patch.name !== undefined) this.#replaceTails(updated);
        return updated;
      }),
    );
  }

  async remove(id: string, revision: number): Promise<boolean> {
    return this.#db.transaction(() => {
      const record = this.#find(id);
      if (record?.revision !== revision) return false;
      this.#removeLookups(record);
      this.#db.run('DELETE FROM name_tails WHERE key_id = ?', [id]);
      return this.#db.run('DELETE FROM keys WHERE id = ?', [id]) === 1;
    });
  }

  async addCredits(id: string, amount: number): Promise<boolean> {
    return this.#db.transaction(() => this.#add(id, amount));
  }

  async spendCredits(spends: readonly Spend[]): Promise<boolean[]> {
    return this.#db.transaction(() => spends.map(({ id, credits }) => this.#add(id, -credits)));
  }

  async refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void> {
    this.#db.transaction(() => this.#modify(id, (record) => withRefill(record, dueAt, amount, nextDueAt)));
  }

  async annotate(id: string, notes: Notes, ifStill?: Unchanged): Promise<boolean> {
    return (
      this.#db.transaction(() => this.#modify(id, (record) => withNotes(record, notes, ifStill))) !== null
    );
  }

  async findByExpiry(
    warning: Notes['expiryWarning'],
    from: number,
    until: number,
    limit: number,
  ): Promise<KeyRecord[]> {
    const source = `keys INDEXED BY keys_by_expiry_warning
      WHERE record ->> 'expiryWarning' IS ? AND expires_at > ? AND expires_at <= ? LIMIT ?`;
    return this.#findSmall(source, [warning ?? null, from, until, limit]);
  }

  async findExpiring(from: number, until: number, limit: number, ownerId?: string): Promise<KeyRecord[]> {
    const { sql, values } = where([
      ['owner_id = ?', ownerId],
      ['revoked_at IS NULL AND enabled = 1 AND expires_at > ? AND expires_at <= ?', from, until],
    ]);
    const index = ownerId === undefined ? 'keys_by_expiry_time' : 'keys_unrevoked';
    return this.#findSmall(`keys INDEXED BY ${index} WHERE ${sql} ORDER BY expires_at LIMIT ?`, [
      ...values,
      limit,
    ]);
  }

  async findLow(limit: number, ownerId?: string): Promise<KeyRecord[]> {
    const { sql, values } = where([['owner_id = ?', ownerId]]);
    const index = ownerId === undefined ? 'keys_low' : 'keys_low_by_owner';
    return this.#findSmall(`keys INDEXED BY ${index} WHERE ${sql} AND ${latestLowFirst}`, [...values, limit]);
  }

  async markUsed(times: ReadonlyMap<string, number>): Promise<void> {
    this.#db.transaction(() => {
      const sql = `UPDATE keys SET record = json_set(record, '$.lastUsedAt', CAST(?1 AS INTEGER))
        WHERE id = ?2 AND ifnull(record ->> 'lastUsedAt', 0) < ?1`;
      for (const [id, time] of times) this.#db.run(sql, [time, id]);
    });
  }

  async readSettings(): Promise<Settings> {
    return { ...defaultSettings, ...this.#db.record<Partial<Settings>>('SELECT record FROM settings') };
  }

  async writeSettings(patch: Partial<Settings>, format = firstFormat): Promise<void> {
    this.#db.transaction(() => {
      raiseFormat(this.#db, format);
      this.#db.run('UPDATE settings SET record = json_patch(record, ?)', [JSON.stringify(patch)]);
    });
  }

  #find(id: string, omit?: readonly LargeField[]): KeyRecord | null {
    const record = this.#db.record<KeyRecord>(`SELECT ${recordWithout(omit)} FROM keys WHERE id = ?`, [id]);
    return record && withOmitted(knownRecord(record), omit);
  }

  #findSmall(source: string, values: readonly Value[]): KeyRecord[] {
    return this.#db
      .records<KeyRecord>(`SELECT ${recordWithout(allLargeFields)} FROM ${source}`, values)
      .map((record) => withOmitted(knownRecord(record), allLargeFields));
  }

  #findByHash(hash: string): KeyRecord | null {
    const record = this.#db.record<KeyRecord>(findByHashSql, [hash]);
    return record && knownRecord(record);
  }

  #add(id: string, amount: number): boolean {
    return this.#modify(id, (record) => withAdded(record, amount)) !== null;
  }

  #addLookups({ id, position, secrets, scopes }: KeyRecord): void {
    for (const { hash } of secrets) this.#db.run('INSERT INTO hashes VALUES (?, ?)', [hash, id]);
    this.#db.run('INSERT OR IGNORE INTO scopes SELECT value, ? FROM json_each(?)', [
      position,
      JSON.stringify(scopes),
    ]);
  }

  #addTails({ id, name }: { id: string; name: string }): void {
    const tails = nameTails(name);
    if (tails.length > 0)
      this.#db.run('INSERT INTO name_tails SELECT value, ? FROM json_each(?)', [id, JSON.stringify(tails)]);
  }

  #replaceTails(key: { id: string; name: string }): void {
    this.#db.run('DELETE FROM name_tails WHERE key_id = ?', [key.id]);
    this.#addTails(key);
    this.#db.run('UPDATE keys SET tails_of = ? WHERE id = ?', [foldName(key.name), key.id]);
  }

  #removeLookups({ position, secrets, scopes }: KeyRecord): void {
    for (const { hash } of secrets) this.#db.run('DELETE FROM hashes WHERE hash = ?', [hash]);
    const sql = 'DELETE FROM scopes WHERE position = ? AND scope IN (SELECT value FROM json_each(?))';
    this.#db.run(sql, [position, JSON.stringify(scopes)]);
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
}

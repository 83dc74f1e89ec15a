/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import {
  type ActivityStore,
  countNames,
  type EventListing,
  type UsageCounts,
  type UsageRecord,
} from '../../activity/store.js';
import type { EventRecord } from '../../keys/dependencies.js';
import { type SqliteDatabase, where } from './database.js';

function sum(a: UsageRecord, b: UsageRecord): UsageRecord {
  return {
    ...a,
    allowed: a.allowed + b.allowed,
    denied: a.denied + b.denied,
    rateLimited: a.rateLimited + b.rateLimited,
    creditsSpent: a.creditsSpent + b.creditsSpent,
    scopes: [...new Set([...a.scopes, ...b.scopes])],
    ...(b.breakdowns && { breakdowns: { ...a.breakdowns, ...b.breakdowns } }),
  };
}

export class SqliteActivityStore implements ActivityStore {
  readonly #db: SqliteDatabase;

  constructor(db: SqliteDatabase) {
    this.#db = db;
  }

  async appendEvents(events: readonly EventRecord[]): Promise<EventRecord[]> {
    const sql = 'INSERT INTO events VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING';
    return this.#db.transaction(() => {
      const added = events.filter(
        (event) =>
          this.#db.run(sql, [event.id, event.keyId, event.ownerId, event.type, JSON.stringify(event)]) === 1,
      );
      for (const { id } of added) this.#db.run('INSERT OR IGNORE INTO undispatched VALUES (?)', [id]);
      return added;
    });
  }

  async listEvents({
    keyId,
    ownerId,
    type,
    from,
    before,
    limit,
    omitDetails,
  }: EventListing): Promise<EventRecord[]> {
    const { sql, values } = where([
      ['id >= ? AND id < ?', from, before],
      ['key_id = ?', keyId],
      ['owner_id = ?', ownerId],
      ['type = ?', type],
    ]);
    const record = omitDetails ? "json_set(record, '$.details', NULL)" : 'record';
    return this.#db.records(`SELECT ${record} AS record FROM events WHERE ${sql} ORDER BY id DESC LIMIT ?`, [
      ...values,
      limit,
    ]);
  }

  async addUsage(batchId: string, usage: readonly UsageRecord[]): Promise<void> {
    const read = 'SELECT record FROM usage WHERE key_id = ? AND hour = ?';
    const write = `INSERT INTO usage VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET batch = excluded.batch, record = excluded.record WHERE batch != excluded.batch`;
    this.#db.transaction(() => {
      for (const row of usage) {
        const stored = this.#db.record<UsageRecord>(read, [row.keyId, row.hour]);
        this.#db.run(write, [row.keyId, row.hour, batchId, JSON.stringify(stored ? sum(stored, row) : row)]);
      }
    });
  }

  async measureUsage(
    keyIds: readonly string[],
    since: number,
    until: number,
  ): Promise<Map<string, UsageCounts>> {
    const sums = countNames.map((name) => `'${name}', total(record ->> '${name}')`).join(', ');
    const sql = `SELECT json_object(${sums}) AS record FROM usage WHERE key_id = ? AND hour >= ? AND hour < ?`;
    return new Map(
      keyIds.map((id) => [id, this.#db.record<UsageCounts>(sql, [id, since, until]) as UsageCounts]),
    );
  }

  async readUsage(
    keyId: string,
    since: number,
    until: number,
    withBreakdowns = false,
  ): Promise<UsageRecord[]> {
    const record = withBreakdowns ? 'record' : "json_remove(record, '$.breakdowns')";
    const sql = `SELECT ${record} AS record FROM usage WHERE key_id = ? AND hour >= ? AND hour < ? ORDER BY hour`;
    return this.#db.records(sql, [keyId, since, until]);
  }

  async prune(eventsBefore: string, usageBefore: number): Promise<void> {
    this.#db.run('DELETE FROM events WHERE id < ?', [eventsBefore]);
    this.#db.run('DELETE FROM undispatched WHERE id < ?', [eventsBefore]);
    this.#db.run('DELETE FROM usage WHERE hour < ?', [usageBefore]);
  }
}

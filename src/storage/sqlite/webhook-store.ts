/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import type { EventRecord } from '../../keys/dependencies.js';
import type { Delivery, NextAttempt, ReceiverRecord, WebhookStore } from '../../webhooks/store.js';
import type { SqliteDatabase } from './database.js';

const due = `SELECT json_object('receiverId', receiver_id, 'eventId', event_id, 'body', body, 'queuedAt', queued_at,
  'attempts', attempts) AS record FROM deliveries INDEXED BY deliveries_due
  WHERE receiver_id = ? AND due_at IS NOT NULL AND due_at <= ? ORDER BY due_at LIMIT ?`;

const isWaiting = 'receiver_id = ? AND due_at IS NOT NULL';
const isThisOne = `${isWaiting} AND event_id = ?`;

export class SqliteWebhookStore implements WebhookStore {
  readonly #db: SqliteDatabase;

  constructor(db: SqliteDatabase) {
    this.#db = db;
  }

  async prepare(): Promise<void> {}

  async readReceivers(): Promise<ReceiverRecord[]> {
    return this.#db.records('SELECT record FROM receivers');
  }

  async writeReceiver(id: string, fields: Partial<Omit<ReceiverRecord, 'id'>>, since: string): Promise<void> {
    const sql =
      'INSERT INTO receivers VALUES (?, ?) ON CONFLICT DO UPDATE SET record = json_patch(record, ?)';
    this.#db.run(sql, [id, JSON.stringify({ id, since, ...fields }), JSON.stringify(fields)]);
  }

  async listUndispatched(from: string, limit: number): Promise<EventRecord[]> {
    const sql =
      'SELECT record FROM undispatched CROSS JOIN events USING (id) WHERE id >= ? ORDER BY id LIMIT ?';
    return this.#db.records(sql, [from, limit]);
  }

  async dispatch(eventIds: readonly string[], deliveries: readonly Delivery[]): Promise<void> {
    this.#db.transaction(() => {
      const sql = 'INSERT OR IGNORE INTO deliveries VALUES (?1, ?2, ?3, ?3, ?4, ?5)';
      for (const { receiverId, eventId, queuedAt, attempts, body } of deliveries)
        this.#db.run(sql, [receiverId, eventId, queuedAt, attempts, body]);
      for (const id of eventIds) this.#db.run('DELETE FROM undispatched WHERE id = ?', [id]);
    });
  }

  async claim(receiverId: string, now: number, until: number, limit: number): Promise<Delivery[]> {
    // An idle node takes no lock.
    if (this.#db.records(due, [receiverId, now, 1]).length === 0) return [];
    return this.#db.transaction(() => {
      const deliveries = this.#db.records<Delivery>(due, [receiverId, now, limit]);
      for (const { eventId } of deliveries)
        this.#db.run(`UPDATE deliveries SET due_at = ? WHERE ${isThisOne}`, [until, receiverId, eventId]);
      return deliveries;
    });
  }

  async settle(receiverId: string, attempts: readonly NextAttempt[]): Promise<void> {
    this.#db.transaction(() => {
      for (const { eventId, dueAt } of attempts) {
        const change = dueAt === null ? "body = ''" : 'attempts = attempts + 1';
        this.#db.run(`UPDATE deliveries SET due_at = ?, ${change} WHERE ${isThisOne}`, [
          dueAt,
          receiverId,
          eventId,
        ]);
      }
    });
  }

  async findOldestWaiting(receiverId: string): Promise<number | null> {
    const sql = `SELECT queued_at AS record FROM deliveries INDEXED BY deliveries_waiting
      WHERE ${isWaiting} ORDER BY queued_at LIMIT 1`;
    return this.#db.record(sql, [receiverId]);
  }

  async measureWaiting(receiverId: string): Promise<number> {
    const sql = `SELECT count(*) AS record FROM deliveries INDEXED BY deliveries_due WHERE ${isWaiting}`;
    return this.#db.record<number>(sql, [receiverId]) ?? 0;
  }

  async prune(before: number): Promise<number> {
    this.#db.run('DELETE FROM deliveries WHERE queued_at < ? AND due_at IS NULL', [before]);
    return this.#db.run('DELETE FROM deliveries WHERE queued_at < ?', [before]);
  }
}

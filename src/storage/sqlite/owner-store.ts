/* eslint-disable @typescript-eslint/require-await -- SQLite answers at once; the interface is asynchronous. */
import type { Notes, RefillInterval } from '../../keys/record.js';
import { type PlanAmount, type Spend, type Unchanged, withPatch } from '../../keys/store.js';
import type { OwnerRecord, Period } from '../../owners/record.js';
import type { OwnerListing, OwnerPatch, OwnerStore } from '../../owners/store.js';
import { foldName, knownRecord, prefixEnd } from '../durable.js';
import { canAdd, withAdded, withRefill } from './balance.js';
import { type Condition, type SqliteDatabase, where } from './database.js';
import { latestLowFirst, withNotes } from './notes.js';

const searchMatches = `SELECT id FROM owners WHERE id BETWEEN ? AND ?
  UNION ALL SELECT id FROM owners WHERE folded_name BETWEEN ? AND ?`;

const nextIdInKeys = `SELECT json_quote(owner_id) AS record FROM keys INDEXED BY keys_by_owner
  WHERE owner_id > ? AND owner_id <= ? ORDER BY owner_id LIMIT 1`;

const unexpiredKeys = `SELECT count(*) AS record FROM keys INDEXED BY keys_unrevoked
  WHERE owner_id = ? AND revoked_at IS NULL AND (expires_at <= ?) IS NOT TRUE`;

function withPlanCredits(record: OwnerRecord, amount: number, plan: PlanAmount): OwnerRecord | null {
  const { periods } = record;
  if (!canAdd(plan.amount + periods[plan.interval].offset, amount)) return null;
  const moved = (period: Period): Period => ({ ...period, offset: period.offset + amount });
  return { ...record, periods: { DAY: moved(periods.DAY), MONTH: moved(periods.MONTH) } };
}

export class SqliteOwnerStore implements OwnerStore {
  readonly #db: SqliteDatabase;

  constructor(db: SqliteDatabase) {
    this.#db = db;
  }

  async insert(record: OwnerRecord): Promise<void> {
    this.#write('INSERT OR IGNORE', record);
  }

  async findByIds(ids: readonly string[]): Promise<OwnerRecord[]> {
    return ids.flatMap((id) => this.#find(id) ?? []);
  }

  async list({ search, plan, after, limit }: OwnerListing): Promise<OwnerRecord[]> {
    const matches: Condition = search
      ? [`id IN (${searchMatches})`, ...[search, foldName(search)].flatMap((text) => [text, prefixEnd(text)])]
      : ['TRUE'];
    const { sql, values } = where([['id > ?', after], ['plan = ?', plan], matches]);
    return this.#db
      .records<OwnerRecord>(`SELECT record FROM owners WHERE ${sql} ORDER BY id LIMIT ?`, [...values, limit])
      .map(knownRecord);
  }

  /** One step in the index for each owner, however many keys it has. */
  async listIdsInKeys({ search = '', after, limit }: OwnerListing): Promise<string[]> {
    const ids: string[] = [];
    const startsAtSearch = Buffer.compare(Buffer.from(search), Buffer.from(after)) > 0;
    let sql = startsAtSearch ? nextIdInKeys.replace('>', '>=') : nextIdInKeys;
    for (let from = startsAtSearch ? search : after; ids.length < limit; sql = nextIdInKeys) {
      const id = this.#db.record<string>(sql, [from, prefixEnd(search)]);
      if (id === null) break;
      ids.push(id);
      from = id;
    }
    return ids;
  }

  async measureKeys(ids: readonly string[], now: number): Promise<Map<string, number>> {
    return new Map(ids.map((id) => [id, this.#db.record<number>(unexpiredKeys, [id, now]) ?? 0]));
  }

  async update(id: string, patch: OwnerPatch): Promise<OwnerRecord | null> {
    return this.#modify(id, (record) =>
      patch.refill !== undefined && !record.credits ? null : withPatch(record, patch),
    );
  }

  async addCredits(id: string, amount: number, plan?: PlanAmount): Promise<boolean> {
    return this.#add(id, amount, plan);
  }

  async spendCredits(spends: readonly Spend[]): Promise<boolean[]> {
    return this.#db.transaction(() => spends.map(({ id, credits, plan }) => this.#add(id, -credits, plan)));
  }

  async refillCredits(id: string, dueAt: number, amount: number, nextDueAt: number): Promise<void> {
    this.#modify(id, (record) => withRefill(record, dueAt, amount, nextDueAt));
  }

  async annotate(id: string, notes: Notes, ifStill?: Unchanged): Promise<boolean> {
    return this.#modify(id, (record) => withNotes(record, notes, ifStill)) !== null;
  }

  async findLow(limit: number): Promise<OwnerRecord[]> {
    const sql = `SELECT record FROM owners INDEXED BY owners_low WHERE ${latestLowFirst}`;
    return this.#db.records<OwnerRecord>(sql, [limit]).map(knownRecord);
  }

  async renewPeriod(id: string, interval: RefillInterval, now: number, endsAt: number): Promise<void> {
    this.#modify(id, (record) => {
      const period = record.periods[interval];
      if (period.endsAt > now) return null;
      return {
        ...record,
        periods: { ...record.periods, [interval]: { offset: Math.max(0, period.offset), endsAt } },
      };
    });
  }

  async takeLease(ids: readonly string[], holder: string, now: number, until: number): Promise<boolean> {
    return this.#db.transaction(() => {
      const held = 'SELECT until AS record FROM leases WHERE owner_id = ? AND until > ?';
      if (ids.some((id) => this.#db.record(held, [id, now]) !== null)) return false;
      for (const id of ids)
        this.#db.run('INSERT OR REPLACE INTO leases VALUES (?, ?, ?)', [id, holder, until]);
      return true;
    });
  }

  async endLease(ids: readonly string[], holder: string): Promise<void> {
    this.#db.transaction(() => {
      for (const id of ids)
        this.#db.run('DELETE FROM leases WHERE owner_id = ? AND holder = ?', [id, holder]);
    });
  }

  #add(id: string, amount: number, plan: PlanAmount | undefined): boolean {
    const change = (record: OwnerRecord): OwnerRecord | null =>
      plan ? withPlanCredits(record, amount, plan) : withAdded(record, amount);
    return this.#modify(id, change) !== null;
  }

  #find(id: string): OwnerRecord | null {
    const record = this.#db.record<OwnerRecord>('SELECT record FROM owners WHERE id = ?', [id]);
    return record && knownRecord(record);
  }

  #write(verb: 'INSERT OR IGNORE' | 'REPLACE', record: OwnerRecord): void {
    const values = [record.id, JSON.stringify(record), record.name && foldName(record.name)];
    this.#db.run(`${verb} INTO owners (id, record, folded_name) VALUES (?, ?, ?)`, values);
  }

  /** Gives the record as it was, or null if nothing was changed. */
  #modify(id: string, change: (record: OwnerRecord) => OwnerRecord | null): OwnerRecord | null {
    return this.#db.transaction(() => {
      const before = this.#find(id);
      const after = before && change(before);
      if (after) this.#write('REPLACE', after);
      return after && before;
    });
  }
}

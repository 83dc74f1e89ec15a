import { randomUUID } from 'node:crypto';
import type { Grant } from '../access/grant.js';
import { covers } from '../access/scopes.js';
import type { ApiKey } from '../keys/api-key.js';
import type { KeyStore } from '../keys/store.js';
import { ownerSubject } from '../owners/record.js';
import { type ActivityStore, hourMs, type UsageCounts, type UsageRecord } from './store.js';

interface Tally extends UsageCounts {
  readonly scopes: Set<string>;
  lastUsedAt: number;
}

interface Batch {
  readonly id: string;
  readonly usage: UsageRecord[];
  readonly lastUsed: Map<string, number>;
}

const batchSize = 1000;
const maxNotedScopes = 256;

/** Counts usage in memory, and writes it in batches away from any request. */
export class UsageRecorder {
  readonly #keys: KeyStore;
  readonly #activity: ActivityStore;
  /** By hour, then by key or owner. */
  readonly #tallies = new Map<number, Map<string, Tally>>();
  readonly #unwritten: Batch[] = [];
  #flushing: Promise<unknown> = Promise.resolve();

  constructor(keys: KeyStore, activity: ActivityStore) {
    this.#keys = keys;
    this.#activity = activity;
  }

  /** The counters for a key in the hour of `at`, to be added to. */
  tally(keyId: string, at: number): Tally {
    const hour = at - (at % hourMs);
    let byKey = this.#tallies.get(hour);
    if (!byKey) this.#tallies.set(hour, (byKey = new Map<string, Tally>()));
    let tally = byKey.get(keyId);
    if (!tally) {
      tally = { allowed: 0, denied: 0, rateLimited: 0, creditsSpent: 0, scopes: new Set(), lastUsedAt: 0 };
      byKey.set(keyId, tally);
    }
    return tally;
  }

  /** Adds to a key's counts and to its owner's. `keyId` is null for a key that is not stored, and has no usage. */
  count(
    keyId: string | null,
    ownerId: string | null,
    at: number,
    name: keyof UsageCounts,
    amount: number,
  ): void {
    if (keyId !== null) this.tally(keyId, at)[name] += amount;
    if (ownerId !== null) this.tally(ownerSubject(ownerId), at)[name] += amount;
  }

  /**
   * Gives the function that notes a scope as needed, once an hour. It keeps the granted scopes that cover the needed
   * one, so what is stored per key stays bounded.
   */
  scopeRecorder(key: ApiKey, grant: Grant, now: () => number): (needed: string) => void {
    const notedInHour = new Map<string, number>();
    return (needed) => {
      const at = now();
      const hour = Math.floor(at / hourMs);
      if (notedInHour.get(needed) === hour) return;
      if (notedInHour.size < maxNotedScopes) notedInHour.set(needed, hour);
      for (const scope of grant.scopes.filter((granted) => covers(granted, needed))) {
        this.tally(key.id, at).scopes.add(scope);
        if (key.parentId !== null) this.tally(key.parentId, at).scopes.add(scope);
      }
    };
  }

  /** Resolves when what was counted before the call, for one key or all, is stored. What fails is kept for next time. */
  flush(onlyKeyId?: string): Promise<void> {
    const flushed = this.#flushing.then(async () => {
      // Old batches go first, so that during an outage new counts merge in memory and do not queue up.
      await this.#write();
      this.#cutBatches(onlyKeyId);
      await this.#write();
    });
    this.#flushing = flushed.catch(() => undefined);
    return flushed;
  }

  #cutBatches(onlyKeyId: string | undefined): void {
    for (const [hour, byKey] of this.#tallies) {
      const keyIds = onlyKeyId === undefined ? [...byKey.keys()] : [onlyKeyId];
      for (let start = 0; start < keyIds.length; start += batchSize) {
        const batch: Batch = { id: randomUUID(), usage: [], lastUsed: new Map() };
        for (const keyId of keyIds.slice(start, start + batchSize)) {
          const tally = byKey.get(keyId);
          if (!tally) continue;
          const { lastUsedAt, scopes, ...counts } = tally;
          batch.usage.push({ keyId, hour, ...counts, scopes: [...scopes] });
          if (lastUsedAt > 0) batch.lastUsed.set(keyId, lastUsedAt);
          byKey.delete(keyId);
        }
        if (batch.usage.length > 0) this.#unwritten.push(batch);
      }
      if (byKey.size === 0) this.#tallies.delete(hour);
    }
  }

  async #write(): Promise<void> {
    for (let batch = this.#unwritten[0]; batch; batch = this.#unwritten[0]) {
      await this.#keys.markUsed(batch.lastUsed);
      await this.#activity.addUsage(batch.id, batch.usage);
      this.#unwritten.shift();
    }
  }
}

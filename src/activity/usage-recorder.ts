import { randomUUID } from 'node:crypto';
import type { KeyStore } from '../keys/store.js';
import { type ActivityStore, hourMs, type UsageCounts, type UsageRecord } from './store.js';

interface Tally extends UsageCounts {
  readonly scopes: Set<string>;
  lastUsedAt: number;
}

interface Batch {
  readonly id: string;
  readonly usage: readonly UsageRecord[];
  readonly lastUsed: ReadonlyMap<string, number>;
}

const batchSize = 1000;

/** Counts usage in memory, and writes it in batches away from any request. */
export class UsageRecorder {
  readonly #keys: KeyStore;
  readonly #activity: ActivityStore;
  /** By hour, then by key. */
  #tallies = new Map<number, Map<string, Tally>>();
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

  /** Resolves when all that was counted before the call is stored. What fails is kept for the next call. */
  flush(): Promise<void> {
    const flushed = this.#flushing.then(async () => {
      // Old batches go first, so that during an outage new counts merge in memory and do not queue up.
      await this.#write();
      this.#cutBatches();
      await this.#write();
    });
    this.#flushing = flushed.catch(() => undefined);
    return flushed;
  }

  #cutBatches(): void {
    for (const [hour, byKey] of this.#tallies) {
      const rows = [...byKey];
      for (let start = 0; start < rows.length; start += batchSize) {
        const part = rows.slice(start, start + batchSize);
        this.#unwritten.push({
          id: randomUUID(),
          usage: part.map(([keyId, { lastUsedAt, scopes, ...counts }]) => ({
            keyId,
            hour,
            ...counts,
            scopes: [...scopes],
          })),
          lastUsed: new Map(
            part.flatMap(([keyId, { lastUsedAt }]) => (lastUsedAt > 0 ? [[keyId, lastUsedAt]] : [])),
          ),
        });
      }
    }
    this.#tallies = new Map();
  }

  async #write(): Promise<void> {
    for (let batch = this.#unwritten[0]; batch; batch = this.#unwritten[0]) {
      await this.#keys.markUsed(batch.lastUsed);
      await this.#activity.addUsage(batch.id, batch.usage);
      this.#unwritten.shift();
    }
  }
}

import { randomUUID } from 'node:crypto';
import type { Grant } from '../access/grant.js';
import { covers } from '../access/scopes.js';
import type { ApiKey } from '../keys/api-key.js';
import type { KeyStore } from '../keys/store.js';
import { ownerSubject } from '../owners/record.js';
import { addAll, type Breakdown, count } from './breakdown.js';
import { type BreakdownToStore, RunningBreakdowns, subjectHour } from './running-breakdowns.js';
import {
  type ActivityStore,
  allTraffic,
  countNames,
  requestsOf,
  hourMs,
  type UsageCounts,
  type UsageRecord,
} from './store.js';

export interface Tally extends UsageCounts {
  readonly ownerId: string | null;
  readonly scopes: Set<string>;
  readonly breakdown: Breakdown;
  lastUsedAt: number;
}

interface Batch {
  readonly id: string;
  readonly usage: UsageRecord[];
  readonly lastUsed: Map<string, number>;
}

/** One subject's hour, as it is about to be written. */
interface Row {
  readonly usage: UsageRecord;
  readonly lastUsedAt: number;
}

const batchSize = 1000;
const maxNotedScopes = 256;

type Selection = { readonly keyId: string } | { readonly ownerId: string };

const isKeyId = (subject: string): boolean => !subject.includes(':');

function newTally(ownerId: string | null): Tally {
  return {
    ownerId,
    allowed: 0,
    denied: 0,
    rateLimited: 0,
    creditsSpent: 0,
    scopes: new Set(),
    breakdown: {},
    lastUsedAt: 0,
  };
}

/** Takes the selected keys' tallies out of one hour's. */
function take(byKey: Map<string, Tally>, only: Selection | undefined): [string, Tally][] {
  const own = only && 'keyId' in only ? byKey.get(only.keyId) : undefined;
  let taken: [string, Tally][];
  if (!only) taken = [...byKey];
  else if ('keyId' in only) taken = own ? [[only.keyId, own]] : [];
  else taken = [...byKey].filter(([, { ownerId }]) => ownerId === only.ownerId);
  for (const [keyId] of taken) byKey.delete(keyId);
  return taken;
}

/** The owners' sums and the sum of all, which are made here and not on each request's path. */
function sumsOf(tallies: readonly [string, Tally][]): Map<string, Tally> {
  const sums = new Map<string, Tally>();
  for (const [keyId, tally] of tallies) {
    const { ownerId, rateLimited } = tally;
    const requests = requestsOf(tally);
    for (const subject of ownerId === null ? [allTraffic] : [allTraffic, ownerSubject(ownerId)]) {
      const sum = sums.get(subject) ?? newTally(ownerId);
      sums.set(subject, sum);
      for (const name of countNames) sum[name] += tally[name];
      addAll(sum.breakdown, tally.breakdown);
      if (requests <= 0) continue;
      if (subject === allTraffic && ownerId !== null) count(sum.breakdown, 'owners', ownerId, requests);
      if (!isKeyId(keyId)) continue;
      count(sum.breakdown, 'keys', keyId, requests);
      if (rateLimited > 0) count(sum.breakdown, 'throttled', keyId, rateLimited);
    }
  }
  return sums;
}

function toRow(keyId: string, hour: number, tally: Tally): Row {
  const { allowed, denied, rateLimited, creditsSpent, scopes, lastUsedAt } = tally;
  return {
    usage: { keyId, hour, allowed, denied, rateLimited, creditsSpent, scopes: [...scopes] },
    lastUsedAt,
  };
}

function toBatch(rows: readonly Row[]): Batch {
  const used = rows.filter(({ lastUsedAt }) => lastUsedAt > 0);
  // A key may have a row for each of two hours, in either order.
  const lastUsed = new Map<string, number>();
  for (const { usage, lastUsedAt } of used)
    lastUsed.set(usage.keyId, Math.max(lastUsedAt, lastUsed.get(usage.keyId) ?? 0));
  return { id: randomUUID(), usage: rows.map(({ usage }) => usage), lastUsed };
}

/** Counts usage in memory, and writes it in batches away from any request. */
export class UsageRecorder {
  readonly #keys: KeyStore;
  readonly #activity: ActivityStore;
  /** By hour, then by key. */
  readonly #tallies = new Map<number, Map<string, Tally>>();
  readonly #breakdowns = new RunningBreakdowns();
  readonly #unwritten: Batch[] = [];
  #flushing: Promise<unknown> = Promise.resolve();

  constructor(keys: KeyStore, activity: ActivityStore) {
    this.#keys = keys;
    this.#activity = activity;
  }

  /** The counters for a key in the hour of `at`, to be added to. */
  tally(keyId: string, ownerId: string | null, at: number): Tally {
    const hour = at - (at % hourMs);
    let byKey = this.#tallies.get(hour);
    if (!byKey) this.#tallies.set(hour, (byKey = new Map<string, Tally>()));
    let tally = byKey.get(keyId);
    if (!tally) byKey.set(keyId, (tally = newTally(ownerId)));
    return tally;
  }

  /** For a key that is not stored, or not known. It has no usage of its own, and counts in its owner's and in the whole. */
  sharedTally(ownerId: string | null, at: number): Tally {
    return this.tally(ownerId === null ? allTraffic : ownerSubject(ownerId), ownerId, at);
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
        this.tally(key.id, key.ownerId, at).scopes.add(scope);
        if (key.parentId !== null) this.tally(key.parentId, key.ownerId, at).scopes.add(scope);
      }
    };
  }

  /** Resolves when what was counted before the call, for one key, one owner or all, is stored. What fails is kept for next time. */
  flush(only?: Selection): Promise<void> {
    const owner = only && 'ownerId' in only ? ownerSubject(only.ownerId) : null;
    return this.#flush(only, () => this.#breakdowns.take(({ subject }) => !only || subject === owner));
  }

  /** For a timer: all counts, and the breakdowns whose turn it is. */
  flushRoutinely(): Promise<void> {
    return this.#flush(undefined, () => this.#breakdowns.takeNextTurn());
  }

  #flush(only: Selection | undefined, takeBreakdowns: () => BreakdownToStore[]): Promise<void> {
    const flushed = this.#flushing.then(async () => {
      // Old batches go first, so that during an outage new counts merge in memory and do not queue up.
      await this.#write();
      const rows = this.#takeRows(only, takeBreakdowns);
      for (let start = 0; start < rows.length; start += batchSize)
        this.#unwritten.push(toBatch(rows.slice(start, start + batchSize)));
      await this.#write();
    });
    this.#flushing = flushed.catch(() => undefined);
    return flushed;
  }

  /** At most one for each subject and hour: a store would take a second in the same batch for a repeat. */
  #takeRows(only: Selection | undefined, takeBreakdowns: () => BreakdownToStore[]): Row[] {
    const ofKeys: Row[] = [];
    const ofSums = new Map<string, Row>();
    for (const [hour, byKey] of this.#tallies) {
      const tallies = take(byKey, only);
      if (byKey.size === 0) this.#tallies.delete(hour);
      for (const [keyId, tally] of tallies) if (isKeyId(keyId)) ofKeys.push(toRow(keyId, hour, tally));
      for (const [subject, sum] of sumsOf(tallies)) {
        ofSums.set(subjectHour(subject, hour), toRow(subject, hour, sum));
        this.#breakdowns.add(subject, hour, sum.breakdown);
      }
    }
    for (const { subject, hour, breakdowns } of takeBreakdowns()) {
      const name = subjectHour(subject, hour);
      const { usage } = ofSums.get(name) ?? toRow(subject, hour, newTally(null));
      ofSums.set(name, { usage: { ...usage, breakdowns }, lastUsedAt: 0 });
    }
    return [...ofKeys, ...ofSums.values()];
  }

  async #write(): Promise<void> {
    for (let batch = this.#unwritten[0]; batch; batch = this.#unwritten[0]) {
      await this.#keys.markUsed(batch.lastUsed);
      await this.#activity.addUsage(batch.id, batch.usage);
      this.#unwritten.shift();
    }
  }
}

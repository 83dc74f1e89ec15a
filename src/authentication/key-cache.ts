import { LRUCache } from 'lru-cache';
import { batched } from '../batch.js';
import { boundedMap } from '../bounded-map.js';
import { familyOf, type KeyRecord } from '../keys/record.js';
import { sizeOf } from '../size.js';
import type { KeyStore } from '../keys/store.js';
import { cacheAgeMs, type Stamps } from '../keys/coherence.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { Caller } from './caller.js';
import { SharedReads } from './reads.js';

/** A key's hash, or the id that a token names. */
export type Locator =
  { readonly hash: string; readonly id?: string | null } | { readonly hash?: undefined; readonly id: string };

export interface Snapshot {
  readonly record: KeyRecord;
  readonly parent: KeyRecord | null;
  readonly family: string;
  readonly hasImportedText: boolean;
  /** The family's stamp from before the read. Without one, the snapshot serves only requests that were waiting. */
  readonly stamp: string | null;
  readonly readTurn: number;
  readonly readAt: number;
  /** About what it takes in memory, with one caller. */
  readonly bytes: number;
  /** The callers of its key texts, by hash. */
  readonly callers: Map<string, Caller>;
}

const unknownForMs = 3000;
const keysPerRead = 100;
const nameOf = (locator: Locator): string => locator.hash ?? `id:${locator.id}`;

/** This node's copies of key records. Whether a copy may be trusted is decided by its stamp, in `Authenticator`. */
export class KeyCache {
  readonly #findByHash: (hash: string) => Promise<KeyRecord | undefined>;
  readonly #findById: (id: string) => Promise<KeyRecord | undefined>;
  readonly #stamps: Stamps;
  readonly #snapshots = new LRUCache<string, Snapshot>({
    maxSize: 80e6,
    sizeCalculation: ({ bytes }) => bytes,
  });
  /** Apart from their snapshots, since a key's holder can make any number. Each weighs as much as its snapshot. */
  readonly #tokens = new LRUCache<string, Caller>({ maxSize: 20e6 });
  readonly #unknown = boundedMap<true>(20_000, { ttl: unknownForMs });
  /** For keys whose text does not name their family: children, and imported keys. */
  readonly #families = boundedMap<string>(50_000);
  readonly #reads = new SharedReads<Snapshot | 'not stored'>();

  constructor(store: KeyStore, stamps: Stamps) {
    this.#findByHash = batched(keysPerRead, async (hashes) => {
      const records = await store.findByHashes(hashes);
      const byHash = new Map(records.flatMap((record) => record.secrets.map(({ hash }) => [hash, record])));
      return hashes.map((hash) => byHash.get(hash));
    });
    this.#findById = batched(keysPerRead, async (ids) => {
      const records = await store.findByIds(ids);
      return ids.map((id) => records.find((record) => record.id === id));
    });
    this.#stamps = stamps;
  }

  /** A copy young enough to be checked against its stamp, or what is known without one. */
  peek(locator: Locator): Snapshot | 'not stored' | 'not cached' {
    const name = nameOf(locator);
    const snapshot = this.#snapshots.get(name);
    if (!snapshot) return this.#unknown.has(name) ? 'not stored' : 'not cached';
    if (performance.now() - snapshot.readAt < cacheAgeMs) return snapshot;
    return 'not cached';
  }

  /** Whether the last read found it, however long ago. */
  holds(locator: Locator): boolean {
    const name = nameOf(locator);
    return this.#families.has(name) || this.#snapshots.has(name);
  }

  /** Reads the store, or shares a read under way whose turn is later than `afterTurn`. */
  load(locator: Locator, afterTurn: number): Promise<Snapshot | 'not stored'> {
    const name = nameOf(locator);
    return this.#reads.join(name, afterTurn, (turn) => this.#read(locator, name, turn));
  }

  /** The caller of a token under one snapshot, worked out once. */
  tokenCaller(
    snapshot: Snapshot,
    hash: string,
    verify: () => Promise<Caller | null>,
  ): MaybePromise<Caller | null> {
    const name = `${snapshot.readTurn} ${hash}`;
    return (
      this.#tokens.get(name) ??
      verify().then((caller) => {
        if (caller && snapshot.stamp !== null) this.#tokens.set(name, caller, { size: snapshot.bytes });
        return caller;
      })
    );
  }

  forgetUnknown(): void {
    this.#unknown.clear();
  }

  async #read(locator: Locator, name: string, readTurn: number): Promise<Snapshot | 'not stored'> {
    const readAt = performance.now();
    // The stamp must come first, so the family is guessed. Only a child's or an imported key's first read misses.
    let family = this.#families.get(name) ?? locator.id ?? this.#snapshots.peek(name)?.family;
    for (;;) {
      const stamp = family ? await this.#stamps.readStamp(family) : null;
      const record = await (locator.hash === undefined
        ? this.#findById(locator.id)
        : this.#findByHash(locator.hash));
      if (!record) {
        this.#snapshots.delete(name);
        this.#families.delete(name);
        this.#unknown.set(name, true);
        return 'not stored';
      }
      if (family !== familyOf(record)) {
        family = familyOf(record);
        this.#families.set(name, family);
        continue;
      }
      const parent = record.parentId === null ? null : ((await this.#findById(record.parentId)) ?? null);
      // Requests that joined this read trust its stamp, which a writer with no Redis has not voided but outwaited.
      const isYoung = performance.now() - readAt < cacheAgeMs;
      const callers = new Map<string, Caller>();
      const snapshot = {
        record,
        parent,
        family,
        hasImportedText: record.secrets.some(({ imported }) => imported),
        stamp: isYoung ? stamp : null,
        readTurn,
        readAt,
        bytes: 2 * sizeOf([record, parent]),
        callers,
      };
      if (snapshot.stamp === null) this.#snapshots.delete(name);
      // A token of a key that is warm is warm too.
      else this.#snapshots.set(name, snapshot).set(nameOf({ id: record.id }), snapshot);
      return snapshot;
    }
  }
}

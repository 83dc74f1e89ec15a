import type { Balance } from '../../keys/credits.js';
import type { EventRecord, KeyDependencies } from '../../keys/dependencies.js';
import { allLargeFields } from '../../keys/store.js';
import { describeError, type Logger } from '../../logger.js';
import { type OwnerDependencies, readTerms } from '../../owners/dependencies.js';
import { type Reading, readingOfKey, readingOfOwner, warnOfCredits } from './credits.js';
import { warnOfExpiry } from './expiry.js';

type Keys = Pick<KeyDependencies, 'store' | 'audit' | 'now'>;

const everyMs = 5000;
const readAtOnce = 500;
const mayMoveBalance = /^(?:key|owner)\.(?:updated|credits_adjusted|revoked|expired)$/;

/** Finds keys that expire and balances that run out, away from any request. Each becomes one event across all nodes. */
export class Warnings {
  readonly #keys: Keys;
  readonly #owners: OwnerDependencies;
  readonly #logger: Logger;
  /** The balances that have moved since the last look, each with whether it has refused a call. */
  readonly #moved = { key: new Map<string, boolean>(), owner: new Map<string, boolean>() };
  readonly #timer: NodeJS.Timeout;
  #looking: Promise<void> | null = null;
  #isClosed = false;
  #hasSwept = false;

  constructor(keys: Keys, owners: OwnerDependencies, logger: Logger) {
    this.#keys = keys;
    this.#owners = owners;
    this.#logger = logger;
    this.#timer = setInterval(() => void this.#look(), everyMs).unref();
  }

  watch({ holder, id }: Pick<Balance, 'holder' | 'id'>, wasRefused = false): void {
    const moved = this.#moved[holder];
    if (wasRefused || !moved.has(id)) moved.set(id, wasRefused);
  }

  watchChanges(events: readonly EventRecord[]): void {
    for (const { type, keyId, ownerId } of events) {
      if (mayMoveBalance.test(type))
        this.watch({ holder: keyId === null ? 'owner' : 'key', id: keyId ?? ownerId ?? '' });
    }
  }

  /** Never rejects. What fails is looked at again next time. */
  #look(): Promise<void> {
    return (this.#looking ??= this.#lookAtAll()
      .catch((error: unknown) =>
        this.#logger.warn({ error: describeError(error) }, 'Warnings could not be written'),
      )
      .finally(() => (this.#looking = null)));
  }

  /** Only this node knows which balances it has moved, so it looks at those once more. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#timer);
    await this.#looking;
    await this.#look();
  }

  async #lookAtAll(): Promise<void> {
    if (!this.#hasSwept && !this.#isClosed) await this.#sweep();
    await this.#lookAtBalances('key');
    await this.#lookAtBalances('owner');
    for (let hasMore = true; hasMore && !this.#isClosed;) hasMore = await warnOfExpiry(this.#keys);
  }

  /** The node that this one replaces may have died half-way through a warning. */
  async #sweep(): Promise<void> {
    for (const { id } of await this.#keys.store.findLow(readAtOnce)) this.watch({ holder: 'key', id });
    for (const { id } of await this.#owners.store.findLow(readAtOnce)) this.watch({ holder: 'owner', id });
    this.#hasSwept = true;
  }

  async #lookAtBalances(kind: Balance['holder']): Promise<void> {
    const { store } = kind === 'key' ? this.#keys : this.#owners;
    const moved = new Map(this.#moved[kind]);
    const ids = [...moved.keys()];
    this.#moved[kind].clear();
    try {
      for (let start = 0; start < ids.length; start += readAtOnce) {
        for (const reading of await this.#read(kind, ids.slice(start, start + readAtOnce))) {
          const { id } = reading.record;
          const wasRefused = moved.get(id) === true;
          if (!(await warnOfCredits(this.#keys.audit, store, reading, wasRefused)))
            this.watch({ holder: kind, id }, wasRefused);
        }
      }
    } catch (error) {
      for (const [id, wasRefused] of moved) this.watch({ holder: kind, id }, wasRefused);
      throw error;
    }
  }

  async #read(kind: Balance['holder'], ids: readonly string[]): Promise<Reading[]> {
    const { store, now } = this.#keys;
    return kind === 'key'
      ? (await store.findByIds(ids, allLargeFields)).map((record) => readingOfKey(record, now()))
      : (await readTerms(this.#owners, ids)).map((terms) => readingOfOwner(terms, now()));
  }
}

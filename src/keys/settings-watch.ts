import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage, KeyscopeError, outage } from '../errors.js';
import { storeFormat } from './record.js';
import { defaultSettings, type KeyStore, type Settings } from './store.js';
import { cacheAgeMs, type Stamps, writeCoherently } from './coherence.js';

const subject = 'store:settings';
const pollMs = 300;
/** How long after a check a node may rely on what that check did not find. Every node must have the same value. */
const trustedMs = 1000;

function isOtherFormat(error: unknown): boolean {
  const { cause } = error as Error;
  return cause instanceof KeyscopeError && cause.code === 'INVALID_CONFIGURATION';
}

/** Keeps the store-wide settings current without a read on any request's path. */
export class SettingsWatch {
  readonly #store: KeyStore;
  readonly #stamps: Stamps;
  readonly #onImport: () => void;
  #settings = defaultSettings;
  #stamp: string | null = null;
  #readAt = -Infinity;
  #checkedAt = -Infinity;
  #failedAt = -Infinity;
  /** When this node first knew of `restrictsOwners`. */
  #restrictedAt: number | undefined;
  #announcing: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(store: KeyStore, stamps: Stamps, onImport: () => void) {
    this.#store = store;
    this.#stamps = stamps;
    this.#onImport = onImport;
  }

  async start(): Promise<void> {
    await this.#refresh();
    this.#schedule();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  /** Throws when the store has a newer format, or has been out of reach for the cache's age and may hold a pause. */
  get current(): Settings {
    if (this.#failedAt - this.#readAt > cacheAgeMs) throw outage('The key store');
    return this.#settings;
  }

  /** False only while it is certain that no owner is restricted, so that a request need not ask about its own. */
  get mayRestrictOwners(): boolean {
    return this.#restrictedAt !== undefined || performance.now() - this.#checkedAt > trustedMs;
  }

  async change(patch: Partial<Settings>, format?: number): Promise<void> {
    await writeCoherently(this.#stamps, [subject], () => this.#store.writeSettings(patch, format));
    await this.#refresh();
  }

  /** Raises the store's format, and outwaits every node that may still take it that no owner is restricted. */
  async announceOwners(): Promise<void> {
    const knownForMs = performance.now() - (this.#restrictedAt ?? Infinity);
    // Whoever set it may have died before it had told the others. By now they have all read it for themselves.
    if (knownForMs > cacheAgeMs + trustedMs) return;
    this.#announcing ??= this.change({ restrictsOwners: true }, storeFormat).then(
      () => sleep(trustedMs),
      (error: unknown) => {
        this.#announcing = undefined;
        throw error;
      },
    );
    await this.#announcing;
  }

  /** Nodes refuse foreign key text unseen until they learn of the first import, so that one waits for them. */
  async announceImport(now: number): Promise<void> {
    const { importedAt } = this.#settings;
    await this.change({ importedAt: Math.max(now, (importedAt ?? 0) + 1) });
    if (importedAt === null) await sleep(pollMs * 2);
  }

  #schedule(): void {
    if (this.#stopped) return;
    this.#timer = setTimeout(() => {
      void this.#refresh()
        .catch(() => (this.#failedAt = performance.now()))
        .finally(() => this.#schedule());
    }, pollMs).unref();
  }

  async #refresh(): Promise<void> {
    const startedAt = performance.now();
    const stamp = await this.#stamps.readStamp(subject).catch((error: unknown) => {
      if (isOutage(error)) return null;
      throw error;
    });
    if (stamp !== null && stamp === this.#stamp && startedAt - this.#readAt < cacheAgeMs - 3 * pollMs) {
      this.#checkedAt = startedAt;
      return;
    }
    const settings = await this.#store.readSettings().catch((error: unknown) => {
      // A new stamp may announce a pause, so what this node holds counts as aged at once.
      if (stamp !== null && stamp !== this.#stamp) this.#readAt = -Infinity;
      if (isOtherFormat(error)) this.#readAt = -Infinity;
      throw error;
    });
    if (settings.restrictsOwners) this.#restrictedAt ??= performance.now();
    if (startedAt < this.#readAt) return;
    if (settings.importedAt !== this.#settings.importedAt) this.#onImport();
    this.#settings = settings;
    this.#stamp = stamp;
    this.#readAt = startedAt;
    this.#checkedAt = startedAt;
  }
}

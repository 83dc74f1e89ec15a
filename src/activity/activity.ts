import { positionAt } from '../keys/position.js';
import type { KeyStore } from '../keys/store.js';
import { describeError, type Logger } from '../logger.js';
import { settledWithin } from '../maybe-promise.js';
import { AuditTrail } from './audit-trail.js';
import { type ActivityStore, dayMs, hourMs } from './store.js';
import { UsageRecorder } from './usage-recorder.js';

export interface Retention {
  readonly eventDays: number;
  readonly usageDays: number;
}

const flushEveryMs = 5000;
const catchUpMs = 1000;

/** Usage and events, with the background work that writes and prunes them. */
export class Activity {
  readonly store: ActivityStore;
  readonly usage: UsageRecorder;
  readonly audit: AuditTrail;
  readonly #logger: Logger;
  readonly #timer: NodeJS.Timeout;
  #work: Promise<void> | null = null;
  #prunedAt = -Infinity;

  constructor(keys: KeyStore, store: ActivityStore, retention: Retention, logger: Logger, now: () => number) {
    this.store = store;
    this.usage = new UsageRecorder(keys, store);
    this.audit = new AuditTrail(store, logger);
    this.#logger = logger;
    this.#timer = setInterval(() => {
      this.#work ??= Promise.all([this.usage.flushRoutinely(), this.audit.flush()])
        .then(() => this.#prune(retention, now()))
        .catch((error: unknown) => this.#warn(error))
        .finally(() => (this.#work = null));
    }, flushEveryMs).unref();
  }

  /** Lets a report include what this node has counted and not yet written. A slow or failing write does not hold it up. */
  catchUp(write: Promise<void>): Promise<void> {
    return settledWithin(write, catchUpMs);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    const flushed = Promise.all([this.usage.flush(), this.audit.flush()]);
    await Promise.all([this.#work, flushed.catch((error: unknown) => this.#warn(error))]);
  }

  async #prune({ eventDays, usageDays }: Retention, now: number): Promise<void> {
    if (now - this.#prunedAt < hourMs) return;
    await this.store.prune(positionAt(now - eventDays * dayMs), now - usageDays * dayMs);
    this.#prunedAt = now;
  }

  #warn(error: unknown): void {
    this.#logger.warn({ error: describeError(error) }, 'Usage and events could not be written');
  }
}

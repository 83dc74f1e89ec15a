import type { Metrics } from '../activity/metrics.js';
import { dayMs } from '../activity/store.js';
import { positionAt } from '../keys/position.js';
import type { Logger } from '../logger.js';
import type { Receiver } from './options.js';
import { type Failure, post, timeoutMs } from './post.js';
import type { Delivery, NextAttempt, WebhookStore } from './store.js';

/** An event is given up at its first failure after this long. */
export const giveUpAfterMs = 3 * dayMs;

const sentAtOnce = 16;
/** If a node dies with a delivery in hand, another takes it after this long. */
const claimMs = 2 * timeoutMs;
const retrySeconds = [5, 30, 120, 600, 1800, 3600];
const longestRestMs = 60_000;
/** Failures are logged no more often than this. */
const quietMs = 600_000;

export interface CourierServices {
  readonly store: WebhookStore;
  readonly counts: Metrics['webhookDeliveries'];
  readonly logger: Logger;
  readonly now: () => number;
  readonly stopping: AbortSignal;
}

/**
 * Takes one receiver's deliveries to it, a few at a time. While the receiver is down, it rests, and tries only one. An event that
 * the receiver rejects holds up no other.
 */
export class Courier {
  readonly receiver: Receiver;
  readonly #services: CourierServices;
  #failedRounds = 0;
  #restsUntil = 0;
  #loggedAt = -Infinity;

  constructor(receiver: Receiver, services: CourierServices) {
    this.receiver = receiver;
    this.#services = services;
  }

  /** Sends some of what is due, and says whether there may be more. */
  async round(): Promise<boolean> {
    const { store, now, stopping } = this.#services;
    const { receiver } = this;
    if (now() < this.#restsUntil) return false;
    const limit = this.#failedRounds > 0 ? 1 : sentAtOnce;
    const deliveries = await store.claim(receiver.id, now(), now() + claimMs, limit);
    if (deliveries.length === 0) return false;
    const results = await Promise.all(
      deliveries.map(({ eventId, body }) => post(receiver, eventId, body, stopping)),
    );
    const attempts = deliveries.map((delivery, index) => this.#nextAttempt(delivery, results[index] ?? null));
    await store.settle(receiver.id, attempts);
    if (!stopping.aborted) await this.#note(results);
    return true;
  }

  #nextAttempt({ eventId, attempts, queuedAt }: Delivery, failure: Failure | null): NextAttempt {
    const { counts, logger, now, stopping } = this.#services;
    if (!failure) {
      counts.delivered++;
      return { eventId, dueAt: null };
    }
    if (stopping.aborted) return { eventId, dueAt: now() };
    counts.failed++;
    if (now() - queuedAt < giveUpAfterMs) {
      const seconds = retrySeconds[attempts] ?? Math.max(...retrySeconds);
      return { eventId, dueAt: now() + seconds * 1000 };
    }
    counts.abandoned++;
    logger.error({ receiver: this.receiver.origin, eventId }, 'A webhook was given up');
    return { eventId, dueAt: null };
  }

  async #note(results: readonly (Failure | null)[]): Promise<void> {
    const { store, logger, now } = this.#services;
    const { id, origin } = this.receiver;
    const at = now();
    const failures = results.filter((result) => result !== null);
    const [failure] = failures;
    const gotThrough = failures.length < results.length;
    if (failure && at - this.#loggedAt >= quietMs) {
      logger.warn({ receiver: origin, error: failure.reason }, 'A webhook failed');
      this.#loggedAt = at;
    }
    const isDown = results.every((result) => result?.isDown);
    this.#failedRounds = isDown ? this.#failedRounds + 1 : 0;
    const restMs = isDown ? Math.min(longestRestMs, 500 * 2 ** this.#failedRounds) : 0;
    this.#restsUntil = at + Math.max(restMs, ...failures.map(({ waitMs }) => waitMs));
    const fields = {
      ...(gotThrough && { deliveredAt: at }),
      ...(failure && { failure: { at, reason: failure.reason } }),
    };
    await store.writeReceiver(id, fields, positionAt(at));
  }
}

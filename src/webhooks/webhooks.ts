import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { toApiKeyEvent } from '../activity/events.js';
import { hourMs } from '../activity/store.js';
import { type Actor, eventBy } from '../keys/actor.js';
import { toDate } from '../keys/api-key.js';
import { describeError } from '../logger.js';
import { settledWithin } from '../maybe-promise.js';
import { Courier, type CourierServices, giveUpAfterMs } from './courier.js';
import { dispatchSome, findStart, register } from './dispatch.js';
import type { Receiver } from './options.js';
import { bodyOf, post } from './post.js';

export interface WebhookStatus {
  readonly origin: string;
  readonly events: readonly string[];
  readonly waiting: number;
  readonly waitingSince: Date | null;
  readonly lastDeliveredAt: Date | null;
  readonly lastFailedAt: Date | null;
  readonly lastFailure: string | null;
}

export interface WebhookTrial {
  readonly origin: string;
  readonly failure: string | null;
}

const pollMs = 500;
const afterErrorMs = 5000;
const stopGraceMs = 2000;

/** This node's share of sending events. Dispatching and each receiver have a loop of their own, away from any request. */
export class Webhooks {
  readonly #receivers: readonly Receiver[];
  readonly #services: CourierServices;
  readonly #closing = new AbortController();
  readonly #stopping = new AbortController();
  #loops: Promise<unknown> = Promise.resolve();

  constructor(receivers: readonly Receiver[], services: Omit<CourierServices, 'stopping'>) {
    setMaxListeners(0, this.#closing.signal, this.#stopping.signal);
    this.#receivers = receivers;
    this.#services = { ...services, stopping: this.#stopping.signal };
  }

  /** Once it resolves, every event that happens will be sent. */
  async start(): Promise<void> {
    const receivers = this.#receivers;
    if (receivers.length === 0) return;
    const { store, now, counts, logger } = this.#services;
    await store.prepare();
    await register(store, receivers, now());
    let from = await findStart(store, now());
    let tendedAt = now();
    const dispatch = async (): Promise<boolean> => {
      const hasMore = await dispatchSome(store, from, now());
      if (hasMore || now() - tendedAt < hourMs) return hasMore;
      tendedAt = now();
      for (const { id } of receivers) await store.writeReceiver(id, { seenAt: tendedAt }, from);
      from = await findStart(store, tendedAt);
      const count = await store.prune(tendedAt - 2 * giveUpAfterMs);
      counts.abandoned += count;
      if (count > 0) logger.error({ count }, 'Webhooks that had waited six days were given up');
      return false;
    };
    const couriers = receivers.map((receiver) => new Courier(receiver, this.#services));
    this.#loops = Promise.all([
      this.#repeat(dispatch),
      ...couriers.map((courier) => this.#repeat(() => courier.round())),
    ]);
  }

  /** What is on its way gets a moment to arrive, so that a restart sends nothing twice. */
  async close(): Promise<void> {
    this.#closing.abort();
    await settledWithin(this.#loops, stopGraceMs);
    this.#stopping.abort();
    await settledWithin(this.#loops, stopGraceMs);
  }

  async status(): Promise<WebhookStatus[]> {
    const { store } = this.#services;
    const records = this.#receivers.length > 0 ? await store.readReceivers() : [];
    return Promise.all(
      this.#receivers.map(async ({ id, origin, events }) => {
        const { deliveredAt = null, failure } = records.find((record) => record.id === id) ?? {};
        return {
          origin,
          events,
          waiting: await store.measureWaiting(id),
          waitingSince: toDate(await store.findOldestWaiting(id)),
          lastDeliveredAt: toDate(deliveredAt),
          lastFailedAt: toDate(failure?.at ?? null),
          lastFailure: failure?.reason ?? null,
        };
      }),
    );
  }

  /** Of all receivers. It is 0 while the store cannot say, for which there are other alerts. */
  async longestWaitSeconds(): Promise<number> {
    const { store, now } = this.#services;
    const times = await Promise.all(
      this.#receivers.map(({ id }) => store.findOldestWaiting(id).catch(() => null)),
    );
    return Math.max(0, ...times.map((time) => (time === null ? 0 : (now() - time) / 1000)));
  }

  /** Sends each receiver one event that is not stored, and tries once. */
  test(actor: Actor): Promise<WebhookTrial[]> {
    const { now, stopping } = this.#services;
    const event = toApiKeyEvent(eventBy(actor, 'webhook.test', null, now()));
    return Promise.all(
      this.#receivers.map(async (receiver) => ({
        origin: receiver.origin,
        failure: (await post(receiver, event.id, bodyOf(event), stopping))?.reason ?? null,
      })),
    );
  }

  /** `step` says whether there may be more to do at once. */
  async #repeat(step: () => Promise<boolean>): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      let waitMs: number;
      try {
        waitMs = (await step()) ? 0 : pollMs;
      } catch (error) {
        if (!signal.aborted)
          this.#services.logger.warn(
            { error: describeError(error) },
            "The webhooks' queue could not be used",
          );
        waitMs = afterErrorMs;
      }
      await sleep(waitMs, undefined, { signal, ref: false }).catch(() => undefined);
    }
  }
}

import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type RefusalCode, refusalStatus } from '../errors.js';
import type { Health } from './health.js';

/** Every label value comes from a fixed list: none names a key, an owner or an address. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #duration: Histogram;
  readonly #webhookWait: Gauge;
  readonly #flags = new Map<Gauge, (health: Health) => boolean>();
  readonly requests: Record<RefusalCode | 'VALID' | 'ANONYMOUS', number>;
  readonly denials: Record<RefusalCode, number>;
  readonly cache = { hit: 0, miss: 0 };
  readonly storeErrors = { keys: 0, redis: 0 };
  readonly lockouts = { address: 0 };
  readonly webhookDeliveries = { delivered: 0, failed: 0, abandoned: 0 };

  constructor() {
    const zeros = Object.fromEntries(
      Object.keys(refusalStatus).map((code) => [code, 0]),
    ) as typeof this.denials;
    this.requests = { VALID: 0, ANONYMOUS: 0, ...zeros };
    this.denials = zeros;
    this.#publish(
      'keyscope_requests_total',
      'Requests by the outcome of authentication.',
      'outcome',
      this.requests,
    );
    this.#publish(
      'keyscope_denials_total',
      'Operations denied in whole or part after authentication.',
      'code',
      zeros,
    );
    this.#publish(
      'keyscope_cache_lookups_total',
      'Key lookups that the cache answered, or not.',
      'result',
      this.cache,
    );
    this.#publish(
      'keyscope_store_errors_total',
      'Failed calls to the key store or Redis.',
      'store',
      this.storeErrors,
    );
    this.#publish('keyscope_lockouts_total', 'Lockouts that this node began.', 'kind', this.lockouts);
    this.#publish(
      'keyscope_webhook_deliveries_total',
      'Attempts to send an event to a receiver.',
      'outcome',
      this.webhookDeliveries,
    );
    this.#webhookWait = new Gauge({
      name: 'keyscope_webhook_wait_seconds',
      help: 'How long the oldest event that is still to be delivered has waited.',
      registers: [this.#registry],
    });
    this.#duration = new Histogram({
      name: 'keyscope_authentication_duration_seconds',
      help: 'Time from a credential to its verdict.',
      buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5],
      registers: [this.#registry],
    });
    this.#flag(
      'keyscope_degraded',
      '1 while Redis is configured and out of reach.',
      ({ redis }) => redis === 'down',
    );
    this.#flag(
      'keyscope_store_unwritable',
      '1 while the key store answers reads and takes no writes.',
      ({ writes }) => writes === 'down',
    );
    this.#flag(
      'keyscope_unavailable',
      '1 while the node cannot serve.',
      ({ status }) => status === 'unavailable',
    );
  }

  observeDuration(ms: number): void {
    this.#duration.observe(ms / 1000);
  }

  text(health: Health, webhookWaitSeconds: number): Promise<string> {
    this.#webhookWait.set(webhookWaitSeconds);
    for (const [gauge, isRaised] of this.#flags) gauge.set(Number(isRaised(health)));
    return this.#registry.metrics();
  }

  #flag(name: string, help: string, isRaised: (health: Health) => boolean): void {
    this.#flags.set(new Gauge({ name, help, registers: [this.#registry] }), isRaised);
  }

  /** Requests add to plain numbers; the labelled counter is filled only when it is scraped. */
  #publish(name: string, help: string, label: string, counts: Record<string, number>): void {
    new Counter({
      name,
      help,
      labelNames: [label],
      registers: [this.#registry],
      collect(): void {
        this.reset();
        for (const [value, count] of Object.entries(counts)) this.inc({ [label]: value }, count);
      },
    });
  }
}

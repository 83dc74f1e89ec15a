import type { EventRecord } from '../keys/dependencies.js';
import { errorKind, type Logger } from '../logger.js';
import type { ApiKeyEventType } from './event-types.js';
import { type ApiKeyEvent, toApiKeyEvent } from './events.js';
import type { ActivityStore } from './store.js';

export type EventListener = (event: ApiKeyEvent) => unknown;

/** In each minute a node stores this many events of each kind that callers can cause at will, and of one source. */
const sampling = { periodMs: 60_000, perType: 100, perSource: 5 };
const maxUnwritten = 5000;

/** Stores events, and tells this process's listeners of them. */
export class AuditTrail {
  readonly #store: ActivityStore;
  readonly #logger: Logger;
  readonly #listeners = new Set<{ type: string; listener: EventListener }>();
  #unwritten: EventRecord[] = [];
  #period = 0;
  readonly #counts = new Map<string, number>();

  constructor(store: ActivityStore, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  on(type: ApiKeyEventType | '*', listener: EventListener): () => void {
    const entry = { type, listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  /** For changes: resolves once the events are durable. */
  async record(events: readonly EventRecord[]): Promise<void> {
    if (events.length === 0) return;
    for (const event of await this.#store.appendEvents(events)) this.#emit(event);
  }

  /** For what callers cause at will. Listeners get all of them and the store a bounded sample; says if this one is in it. */
  sample(type: string, source: string, at: number, build: () => EventRecord): boolean {
    const period = Math.floor(at / sampling.periodMs);
    if (period > this.#period) {
      this.#counts.clear();
      this.#period = period;
    }
    const ofType = this.#counts.get(type) ?? 0;
    const ofSource = this.#counts.get(source) ?? 0;
    const kept = ofType < sampling.perType && ofSource < sampling.perSource;
    if (!kept && this.#listeners.size === 0) return false;
    const event = build();
    this.#emit(event);
    if (kept) {
      this.#counts.set(type, ofType + 1).set(source, ofSource + 1);
      if (this.#unwritten.length < maxUnwritten) this.#unwritten.push(event);
    }
    return kept;
  }

  /** Writing an event twice is harmless, so parallel and repeated flushes are too. */
  async flush(): Promise<void> {
    const events = new Set(this.#unwritten);
    if (events.size === 0) return;
    await this.#store.appendEvents([...events]);
    this.#unwritten = this.#unwritten.filter((event) => !events.has(event));
  }

  #emit(event: EventRecord): void {
    for (const { type, listener } of this.#listeners) {
      if (type !== '*' && type !== event.type) continue;
      new Promise((resolve) => resolve(listener(toApiKeyEvent(event)))).catch((error: unknown) =>
        this.#logger.error({ event: event.type, error: errorKind(error) }, 'An event listener failed'),
      );
    }
  }
}

import type { EventRecord } from '../keys/dependencies.js';

/** What all nodes know of a receiver, including those that are not configured with it. */
export interface ReceiverRecord {
  readonly id: string;
  readonly events: readonly string[];
  /** It gets the events from this position on. */
  readonly since: string;
  /** When a node last had it in its configuration. */
  readonly seenAt: number;
  readonly deliveredAt?: number;
  readonly failure?: { readonly at: number; readonly reason: string };
}

/** One event for one receiver. */
export interface Delivery {
  readonly receiverId: string;
  readonly eventId: string;
  /** JSON text. */
  readonly body: string;
  readonly queuedAt: number;
  /** Those that have failed. */
  readonly attempts: number;
}

/** A delivery is tried again at `dueAt`, or with null never. */
export interface NextAttempt {
  readonly eventId: string;
  readonly dueAt: number | null;
}

/**
 * The queue. Every event is stored as undispatched, in the same write as itself, by whatever process makes it. Nodes that
 * have webhooks turn those into deliveries. A finished delivery stays, without its body, so that it is never queued twice.
 */
export interface WebhookStore {
  /** Makes what only a store with webhooks needs. */
  prepare(): Promise<void>;
  readReceivers(): Promise<ReceiverRecord[]>;
  /** Sets `fields`. A new receiver gets `since` too. */
  writeReceiver(id: string, fields: Partial<Omit<ReceiverRecord, 'id'>>, since: string): Promise<void>;
  /** Oldest first. */
  listUndispatched(from: string, limit: number): Promise<EventRecord[]>;
  /** Queues those of the deliveries that are new, and then marks the events as dispatched. Safe to repeat. */
  dispatch(eventIds: readonly string[], deliveries: readonly Delivery[]): Promise<void>;
  /** Takes deliveries that are due, so that nobody else does before `until`. */
  claim(receiverId: string, now: number, until: number, limit: number): Promise<Delivery[]>;
  settle(receiverId: string, attempts: readonly NextAttempt[]): Promise<void>;
  /** When the delivery that has waited longest was queued. */
  findOldestWaiting(receiverId: string): Promise<number | null>;
  measureWaiting(receiverId: string): Promise<number>;
  /** Removes the deliveries that were queued before this time, and says how many of them were still waiting. */
  prune(before: number): Promise<number>;
}

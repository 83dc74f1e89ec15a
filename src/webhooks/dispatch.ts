import { anyCovers } from '../access/scopes.js';
import { toApiKeyEvent } from '../activity/events.js';
import { positionAt } from '../keys/position.js';
import { giveUpAfterMs } from './courier.js';
import type { Receiver } from './options.js';
import { bodyOf } from './post.js';
import type { ReceiverRecord, WebhookStore } from './store.js';

const eventsAtOnce = 100;

/** A receiver that no node has had for this long gets no new events, and if it comes back, none of those that it missed. */
const isCurrent = ({ seenAt }: ReceiverRecord, now: number): boolean => now - seenAt < giveUpAfterMs;

/** Tells the store which events a node that has just started wants for each of its receivers. */
export async function register(
  store: WebhookStore,
  receivers: readonly Receiver[],
  now: number,
): Promise<void> {
  const since = positionAt(now);
  const known = await store.readReceivers();
  for (const { id, events } of receivers) {
    const isForgotten = known.some((record) => record.id === id && !isCurrent(record, now));
    await store.writeReceiver(id, { events, seenAt: now, ...(isForgotten && { since }) }, since);
  }
}

/** The position before which no receiver wants anything. */
export async function findStart(store: WebhookStore, now: number): Promise<string> {
  const current = (await store.readReceivers()).filter((record) => isCurrent(record, now));
  return current.reduce((earliest, { since }) => (since < earliest ? since : earliest), positionAt(now));
}

/**
 * Queues some new events for each receiver that wants them, and says whether there were any. The receivers are the store's,
 * and are read after the events, so that one which only another node has yet misses nothing.
 */
export async function dispatchSome(store: WebhookStore, from: string, now: number): Promise<boolean> {
  const events = await store.listUndispatched(from, eventsAtOnce);
  if (events.length === 0) return false;
  const receivers = (await store.readReceivers()).filter((record) => isCurrent(record, now));
  const deliveries = events.flatMap((event) => {
    const wanting = receivers.filter(
      ({ since, events: types }) => event.id >= since && anyCovers(types, event.type),
    );
    const body = wanting.length > 0 ? bodyOf(toApiKeyEvent(event)) : '';
    return wanting.map(({ id }) => ({ receiverId: id, eventId: event.id, body, queuedAt: now, attempts: 0 }));
  });
  await store.dispatch(
    events.map(({ id }) => id),
    deliveries,
  );
  return true;
}

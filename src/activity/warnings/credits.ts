import { eventBy, hostActor } from '../../keys/actor.js';
import { type ApiKeyCredits, toApiKeyCredits } from '../../keys/api-key.js';
import { nextRefillAt } from '../../keys/credits.js';
import type { EventRecord, KeyDependencies } from '../../keys/dependencies.js';
import { nextPosition } from '../../keys/position.js';
import type { KeyRecord, Notes } from '../../keys/record.js';
import type { KeyStore } from '../../keys/store.js';
import { creditsOf } from '../../owners/credits.js';
import type { Terms } from '../../owners/plans.js';
import { hourMs } from '../store.js';

/** A key or an owner, with its balance of the moment. */
export interface Holder {
  readonly keyId: string | null;
  readonly ownerId: string | null;
  readonly record: Notes & { readonly id: string; readonly name: string | null };
  readonly credits: ApiKeyCredits | null;
}

/** What `creditWarnings` holds. Each warning is given once in a cycle, which a refill, a top-up or another plan ends. */
interface Given {
  readonly cycle: string;
  readonly events: readonly { type: string; id: string; at: number; remaining: number }[];
}

export function holderOfKey(record: KeyRecord, now: number): Holder {
  const credits = record.revokedAt === null && record.credits ? toApiKeyCredits(record.credits, now) : null;
  return { keyId: record.id, ownerId: record.ownerId, record, credits };
}

export function holderOfOwner(terms: Terms, now: number): Holder {
  return { keyId: null, ownerId: terms.record.id, record: terms.record, credits: creditsOf(terms, now) };
}

export function isLow({ credits, record }: Holder): boolean {
  return credits !== null && credits.remaining <= (credits.refillAmount ?? record.topUp?.amount ?? 0) / 10;
}

/** A balance that is low and cannot pay for a call has run out, though it is not 0. */
function warningsDue(holder: Holder, wasRefused: boolean): string[] {
  if (!isLow(holder)) return [];
  return holder.credits?.remaining === 0 || wasRefused
    ? ['credits.low', 'credits.exhausted']
    : ['credits.low'];
}

function toEvent(
  { keyId, ownerId, record }: Holder,
  { type, id, at, remaining }: Given['events'][number],
): EventRecord {
  return { ...eventBy(hostActor, type, { id: keyId, ownerId }, at, { name: record.name, remaining }), id };
}

/**
 * Of all the nodes that see a balance fall, one gets its note in, and the note holds the event's id. Any node that finds
 * the note soon after stores that event again, which makes good a death between the two writes. False where
 * another node's note came first, which may lack what only this node knows.
 */
export async function warnOfCredits(
  { audit, now }: Pick<KeyDependencies, 'audit' | 'now'>,
  store: Pick<KeyStore, 'annotate'>,
  holder: Holder,
  wasRefused: boolean,
): Promise<boolean> {
  const { credits, record } = holder;
  const { id, topUp, creditWarnings = null, lowSince } = record;
  const at = now();
  const due = warningsDue(holder, wasRefused);
  if (!credits || due.length === 0) {
    if (lowSince) await store.annotate(id, { lowSince: null }, { creditWarnings });
    return true;
  }
  const { remaining, refillAmount, refillInterval } = credits;
  const cycle = JSON.stringify([refillInterval && nextRefillAt(refillInterval, at), refillAmount, topUp?.at]);
  const stored = creditWarnings === null ? null : (JSON.parse(creditWarnings) as Given);
  const given = stored?.cycle === cycle ? stored.events : [];
  const added = due
    .filter((type) => !given.some((event) => event.type === type))
    .map((type) => ({ type, id: nextPosition(at), at, remaining }));
  const events = [...given, ...added];
  if (added.length > 0 || !lowSince) {
    const notes = { creditWarnings: JSON.stringify({ cycle, events }), lowSince: at };
    if (!(await store.annotate(id, notes, { creditWarnings }))) return false;
  }
  await audit(events.filter((event) => at - event.at < hourMs).map((event) => toEvent(holder, event)));
  return true;
}

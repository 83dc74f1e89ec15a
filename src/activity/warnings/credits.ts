import { eventBy, hostActor } from '../../keys/actor.js';
import { type ApiKeyCredits, toApiKeyCredits } from '../../keys/api-key.js';
import { nextRefillAt } from '../../keys/credits.js';
import type { EventRecord, KeyDependencies } from '../../keys/dependencies.js';
import { nextPosition } from '../../keys/position.js';
import type { KeyRecord, Notes } from '../../keys/record.js';
import type { KeyStore } from '../../keys/store.js';
import { creditsOf } from '../../owners/credits.js';
import type { Terms } from '../../owners/plans.js';

/** A key or an owner, with its balance at one moment. */
export interface Reading {
  readonly keyId: string | null;
  readonly ownerId: string | null;
  readonly record: Notes & { readonly id: string; readonly name: string | null };
  readonly credits: ApiKeyCredits | null;
  readonly at: number;
}

/** What `creditWarnings` holds. Each warning is given once in a cycle, which a refill, a top-up or another plan ends. */
interface Given {
  readonly cycle: string;
  readonly events: readonly { type: string; id: string; at: number; remaining: number }[];
  readonly areStored: boolean;
}

export function readingOfKey(record: KeyRecord, now: number): Reading {
  const isOver = record.revokedAt !== null || (record.expiresAt ?? Infinity) <= now;
  const credits = !isOver && record.credits ? toApiKeyCredits(record.credits, now) : null;
  return { keyId: record.id, ownerId: record.ownerId, record, credits, at: now };
}

export function readingOfOwner(terms: Terms, now: number): Reading {
  return {
    keyId: null,
    ownerId: terms.record.id,
    record: terms.record,
    credits: creditsOf(terms, now),
    at: now,
  };
}

function cycleOf({ refillAmount, refillInterval }: ApiKeyCredits, { record, at }: Reading): string {
  return JSON.stringify([refillInterval && nextRefillAt(refillInterval, at), refillAmount, record.topUp?.at]);
}

function givenInThisCycle(reading: Reading): Given | null {
  const { credits, record } = reading;
  const noted = record.creditWarnings ? (JSON.parse(record.creditWarnings) as Given) : null;
  return credits && noted?.cycle === cycleOf(credits, reading) ? noted : null;
}

const fullBalanceOf = ({ credits, record }: Reading): number =>
  credits?.refillAmount ?? record.topUp?.amount ?? 0;

const isLow = (remaining: number, reading: Reading): boolean => remaining <= fullBalanceOf(reading) / 10;

export function needsAttention(reading: Reading): boolean {
  const { credits } = reading;
  return credits !== null && (isLow(credits.remaining, reading) || givenInThisCycle(reading) !== null);
}

/** A balance that cannot pay for a call has run out for its caller, unless it is full: then the call is too large. */
function warningsDue(reading: Reading, wasRefused: boolean): string[] {
  if (!reading.credits) return [];
  const { remaining } = reading.credits;
  const due = isLow(remaining, reading) ? ['credits.low'] : [];
  if (remaining === 0 || (wasRefused && remaining !== fullBalanceOf(reading))) due.push('credits.exhausted');
  return due;
}

const stages = { ample: 0, low: 1, empty: 2 };

function stageOf(remaining: number, reading: Reading): number {
  if (remaining === 0) return stages.empty;
  return isLow(remaining, reading) ? stages.low : stages.ample;
}

/** A large call can exhaust a balance at any stage, and does not use up the warning for a later one. */
function wasGiven(type: string, given: Given['events'], reading: Reading): boolean {
  const earlier = given.filter((event) => event.type === type);
  if (type === 'credits.low') return earlier.length > 0;
  const stage = stageOf(reading.credits?.remaining ?? 0, reading);
  return earlier.some(({ remaining }) => stageOf(remaining, reading) >= stage);
}

function toEvent(
  { keyId, ownerId, record }: Reading,
  { type, id, at, remaining }: Given['events'][number],
): EventRecord {
  return { ...eventBy(hostActor, type, { id: keyId, ownerId }, at, { name: record.name, remaining }), id };
}

/**
 * Of all the nodes that see a balance fall, one gets its note in, and the note holds the event's id. Until the note says
 * that the event is stored, whoever reads it stores the event, which makes good a death between the two writes. False
 * where another node's note came first, which may lack what only this node knows.
 */
export async function warnOfCredits(
  audit: KeyDependencies['audit'],
  store: Pick<KeyStore, 'annotate'>,
  reading: Reading,
  wasRefused: boolean,
): Promise<boolean> {
  const { credits, record, at } = reading;
  const { id, creditWarnings = null, lowSince } = record;
  const due = warningsDue(reading, wasRefused);
  const noted = givenInThisCycle(reading);
  if (!credits || (due.length === 0 && !noted)) {
    if (lowSince) await store.annotate(id, { lowSince: null }, { creditWarnings });
    return true;
  }
  const { remaining } = credits;
  const cycle = cycleOf(credits, reading);
  const given = noted?.events ?? [];
  const added = due
    .filter((type) => !wasGiven(type, given, reading))
    .map((type) => ({ type, id: nextPosition(at), at, remaining }));
  if (added.length === 0 && lowSince && noted?.areStored) return true;
  const events = [...given, ...added];
  const note = (areStored: boolean): string => JSON.stringify({ cycle, events, areStored } satisfies Given);
  if (!(await store.annotate(id, { creditWarnings: note(false), lowSince: at }, { creditWarnings })))
    return false;
  await audit(events.map((event) => toEvent(reading, event)));
  await store.annotate(id, { creditWarnings: note(true) }, { creditWarnings: note(false) });
  return true;
}

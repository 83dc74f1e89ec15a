import { LRUCache } from 'lru-cache';
import type { Caller } from '../authentication/caller.js';
import type { Visit } from '../authentication/visit.js';
import { eventBy } from '../keys/actor.js';
import { redactCredentials } from '../keys/format.js';
import { describeError, type Logger } from '../logger.js';
import type { Refusal } from '../refusal.js';
import type { Activity } from './activity.js';
import { count } from './breakdown.js';
import type { Metrics } from './metrics.js';
import type { UsageCounts } from './store.js';
import type { Tally } from './usage-recorder.js';

const maxRecordedLength = 256;

/** Text that a client chose, fit to be kept: short, and free of credentials that were put there by mistake. */
function recordable(text: string | null | undefined, { credential }: Visit): string | null {
  if (!text) return null;
  return Buffer.from(redactCredentials(text, credential).slice(0, maxRecordedLength)).toString();
}

export function clientOf(visit: Visit): { ip: string | null; userAgent: string | null } {
  return { ip: visit.address?.text ?? null, userAgent: recordable(visit.userAgent, visit) };
}

export function idsOf(caller: Caller | null): { keyId: string | null; userId: string | null } {
  return {
    keyId: caller && caller.kind !== 'user' ? caller.key.id : null,
    userId: caller?.auth.userId ?? null,
  };
}

/** Turns what happens to requests into usage, events, metrics and log lines. It never waits for a store. */
export class Reporter {
  readonly #activity: Activity;
  readonly #metrics: Metrics;
  readonly #logger: Logger;
  readonly #requestLog: boolean;
  readonly #recentFailures = new LRUCache<string, true>({ max: 20, ttl: 10_000 });

  constructor(activity: Activity, metrics: Metrics, logger: Logger, requestLog: boolean) {
    this.#activity = activity;
    this.#metrics = metrics;
    this.#logger = logger;
    this.#requestLog = requestLog;
  }

  /** A request, or a further operation of a batch, has been let in. */
  admitted(caller: Caller | null, visit: Visit): void {
    this.#metrics.requests[caller ? 'VALID' : 'ANONYMOUS']++;
    const tally = this.#tallyOf(caller, visit.at);
    if (tally) tally.allowed++;
    if (!tally || !caller?.pair) return;
    tally.lastUsedAt = Math.max(tally.lastUsedAt, visit.at);
    // A parent whose children are at work is not an unused key.
    const { parentId, ownerId } = caller.key;
    if (parentId !== null) this.#activity.usage.tally(parentId, ownerId, visit.at).lastUsedAt = visit.at;
  }

  /** A request has been refused at the door. */
  turnedAway(refusal: Refusal, caller: Caller | null, visit: Visit): void {
    this.#metrics.requests[refusal.code]++;
    this.#refused(refusal, caller, visit, {});
  }

  locked(visit: Visit, lockedMs: number): void {
    this.#metrics.lockouts.address++;
    this.#sample('address.locked', null, visit, { seconds: lockedMs / 1000 });
  }

  /** An operation that was counted as allowed has met its first denial. */
  denied(refusal: Refusal, caller: Caller | null, visit: Visit, field: string | undefined): void {
    this.#metrics.denials[refusal.code]++;
    this.#count(caller, visit.at, 'allowed', -1);
    this.#refused(refusal, caller, visit, { field });
  }

  /** For `onDenied: 'log'`: the operation goes on, and counts as allowed. */
  wouldDeny({ code, requiredScopes }: Refusal, caller: Caller | null, visit: Visit, field: string): void {
    const details = { code, requiredScopes, field, enforced: false };
    if (this.#sample('request.denied', caller, visit, details)) {
      this.#logger.warn({ keyId: caller?.key.id ?? null, ...details }, 'A request would have been denied');
    }
  }

  /** Sampled: it changes nothing in the store, and any key may do it at will. */
  tokenCreated(caller: Caller, visit: Visit, details: object): void {
    this.#sample('token.created', caller, visit, { ...details });
  }

  rootFieldRan(caller: Caller | null, visit: Visit, coordinate: string): void {
    const tally = this.#tallyOf(caller, visit.at);
    if (tally) count(tally.breakdown, 'rootFields', coordinate, 1);
  }

  creditsSpent(caller: Caller, credits: number, at: number): void {
    this.#count(caller, at, 'creditsSpent', credits);
  }

  /** Logs what went wrong behind an answer, once in a while for each cause. */
  failed(error: unknown, message = 'A request could not be checked'): void {
    const cause = describeError(error);
    if (this.#recentFailures.has(cause)) return;
    this.#recentFailures.set(cause, true);
    this.#logger.error({ error: cause }, message);
  }

  finished(
    caller: Caller | null,
    visit: Visit,
    operation: string | null,
    status: number | null,
    now: number,
  ): void {
    if (!this.#requestLog) return;
    const { keyId, userId } = idsOf(caller);
    const key = { keyId, ...(userId !== null && { userId }), ownerId: caller?.key.ownerId ?? null };
    const fields = { ...key, ...clientOf(visit), operation: recordable(operation, visit), status };
    this.#logger.info({ ...fields, durationMs: now - visit.at }, 'request');
  }

  /** Usage is of keys. A user's own requests are not their owner's use of the API. */
  #tallyOf(caller: Caller | null, at: number): Tally | null {
    if (!caller || caller.kind === 'user') return null;
    const { id, ownerId } = caller.key;
    if (caller.pair) return this.#activity.usage.tally(id, ownerId, at);
    return this.#activity.usage.sharedTally(ownerId, at);
  }

  #count(caller: Caller | null, at: number, name: keyof UsageCounts, amount: number): void {
    const tally = this.#tallyOf(caller, at);
    if (tally) tally[name] += amount;
  }

  #refused({ code, requiredScopes }: Refusal, caller: Caller | null, visit: Visit, details: object): void {
    if (code === 'SERVICE_UNAVAILABLE') return;
    const tally = caller ? this.#tallyOf(caller, visit.at) : this.#activity.usage.sharedTally(null, visit.at);
    if (tally) {
      tally[code === 'RATE_LIMITED' ? 'rateLimited' : 'denied']++;
      count(tally.breakdown, 'refusals', code, 1);
    }
    this.#sample('request.denied', caller, visit, { code, requiredScopes, ...details });
  }

  #sample(
    type: string,
    caller: Caller | null,
    visit: Visit,
    details: { code?: string; field?: string; [name: string]: unknown },
  ): boolean {
    const who = caller?.key.id ?? visit.address?.network;
    const event = (): ReturnType<typeof eventBy> => {
      const ids = idsOf(caller);
      const key = caller && { id: ids.keyId, ownerId: caller.key.ownerId };
      return eventBy({ ...ids, ...clientOf(visit) }, type, key, visit.at, details);
    };
    return this.#activity.audit.sample(
      type,
      `${type} ${who} ${details.code} ${details.field}`,
      visit.at,
      event,
    );
  }
}

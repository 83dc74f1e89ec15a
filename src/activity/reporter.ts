import { LRUCache } from 'lru-cache';
import { covers } from '../access/scopes.js';
import type { Activity } from './activity.js';
import type { Metrics } from './metrics.js';
import { hourMs } from './store.js';
import { eventBy } from '../keys/actor.js';
import { redactCredentials } from '../keys/format.js';
import { describeError, type Logger } from '../logger.js';
import type { Outcome, Presentation } from '../authentication/authenticator.js';
import type { Principal } from '../authentication/principal.js';
import type { Refusal } from '../refusal.js';

/** One request, as the records see it. */
export interface Visit {
  readonly presented: Pick<Presentation, 'credential' | 'address'>;
  readonly userAgent: string | undefined;
  readonly at: number;
}

const maxRecordedLength = 256;
const maxNotedScopes = 256;

/** Text that a client chose, fit to be kept: short, and free of credentials that were put there by mistake. */
function recordable(text: string | null | undefined, { presented: { credential } }: Visit): string | null {
  if (!text) return null;
  return Buffer.from(redactCredentials(text, credential).slice(0, maxRecordedLength)).toString();
}

export function clientOf(visit: Visit): { ip: string | null; userAgent: string | null } {
  return { ip: visit.presented.address?.text ?? null, userAgent: recordable(visit.userAgent, visit) };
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

  authenticated({ refusal, principal, lockedMs }: Outcome, visit: Visit): void {
    this.#metrics.requests[refusal?.code ?? (principal ? 'VALID' : 'ANONYMOUS')]++;
    if (refusal) this.#refused(refusal, principal, visit, {});
    else if (principal?.pair) {
      const { id, parentId } = principal.key;
      const tally = this.#activity.usage.tally(id, visit.at);
      tally.allowed++;
      tally.lastUsedAt = Math.max(tally.lastUsedAt, visit.at);
      // A parent whose children are at work is not an unused key.
      if (parentId !== null) this.#activity.usage.tally(parentId, visit.at).lastUsedAt = visit.at;
    }
    if (lockedMs) {
      this.#metrics.lockouts.address++;
      this.#sample('address.locked', null, visit, { seconds: lockedMs / 1000 });
    }
  }

  /** An operation that was counted as allowed has met its first denial. */
  denied(refusal: Refusal, principal: Principal | null, visit: Visit, field: string | undefined): void {
    this.#metrics.denials[refusal.code]++;
    if (principal?.pair) this.#activity.usage.tally(principal.key.id, visit.at).allowed--;
    this.#refused(refusal, principal, visit, { field });
  }

  /** For `onDenied: 'log'`: the operation goes on, and counts as allowed. */
  wouldDeny(
    { code, requiredScopes }: Refusal,
    principal: Principal | null,
    visit: Visit,
    field: string,
  ): void {
    const details = { code, requiredScopes, field, enforced: false };
    if (this.#sample('request.denied', principal, visit, details)) {
      this.#logger.warn({ keyId: principal?.key.id ?? null, ...details }, 'A request would have been denied');
    }
  }

  /** Sampled: it changes nothing in the store, and any key may do it at will. */
  tokenCreated(principal: Principal, visit: Visit, details: object): void {
    this.#sample('token.created', principal, visit, { ...details });
  }

  creditsSpent(principal: Principal, credits: number, at: number): void {
    this.#activity.usage.tally(principal.key.id, at).creditsSpent += credits;
  }

  /**
   * Gives the function that notes a scope as needed, once an hour. It keeps the granted scopes that cover the needed
   * one, so what is stored per key stays bounded.
   */
  scopeRecorder({ key, grant, pair }: Principal, now: () => number): (needed: string) => void {
    const notedInHour = new Map<string, number>();
    return (needed) => {
      const at = now();
      const hour = Math.floor(at / hourMs);
      if (!pair || notedInHour.get(needed) === hour) return;
      if (notedInHour.size < maxNotedScopes) notedInHour.set(needed, hour);
      for (const scope of grant.scopes.filter((granted) => covers(granted, needed))) {
        this.#activity.usage.tally(key.id, at).scopes.add(scope);
        if (key.parentId !== null) this.#activity.usage.tally(key.parentId, at).scopes.add(scope);
      }
    };
  }

  /** Logs the cause of a 503, once in a while for each cause. */
  failed(error: unknown): void {
    const cause = describeError(error);
    if (this.#recentFailures.has(cause)) return;
    this.#recentFailures.set(cause, true);
    this.#logger.error({ error: cause }, 'A request could not be checked');
  }

  finished(
    principal: Principal | null,
    visit: Visit,
    operation: string | null,
    status: number | null,
    now: number,
  ): void {
    if (!this.#requestLog) return;
    const key = { keyId: principal?.key.id ?? null, ownerId: principal?.key.ownerId ?? null };
    const fields = { ...key, ...clientOf(visit), operation: recordable(operation, visit), status };
    this.#logger.info({ ...fields, durationMs: now - visit.at }, 'request');
  }

  #refused(
    { code, requiredScopes }: Refusal,
    principal: Principal | null,
    visit: Visit,
    details: object,
  ): void {
    if (code === 'SERVICE_UNAVAILABLE') return;
    if (principal?.pair) {
      this.#activity.usage.tally(principal.key.id, visit.at)[
        code === 'RATE_LIMITED' ? 'rateLimited' : 'denied'
      ]++;
    }
    this.#sample('request.denied', principal, visit, { code, requiredScopes, ...details });
  }

  #sample(
    type: string,
    principal: Principal | null,
    visit: Visit,
    details: { code?: string; field?: string; [name: string]: unknown },
  ): boolean {
    const who = principal?.key.id ?? visit.presented.address?.network;
    const event = (): ReturnType<typeof eventBy> =>
      eventBy(
        { keyId: principal?.key.id ?? null, ...clientOf(visit) },
        type,
        principal?.key ?? null,
        visit.at,
        details,
      );
    return this.#activity.audit.sample(
      type,
      `${type} ${who} ${details.code} ${details.field}`,
      visit.at,
      event,
    );
  }
}

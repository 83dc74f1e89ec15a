import type { EventRecord } from '../keys/dependencies.js';

export const hourMs = 3_600_000;
export const dayMs = 24 * hourMs;

export interface UsageCounts {
  allowed: number;
  denied: number;
  rateLimited: number;
  creditsSpent: number;
}

export const countNames = ['allowed', 'denied', 'rateLimited', 'creditsSpent'] as const;

/** One key's use in one hour. An owner's has `ownerSubject` for its `keyId`, so that it outlasts the owner's keys. */
export interface UsageRecord extends UsageCounts {
  readonly keyId: string;
  readonly hour: number;
  /** The granted scopes that some request needed. */
  readonly scopes: readonly string[];
  /** For an owner, and for all traffic: each writer's `Breakdown` of the hour so far, as JSON. */
  readonly breakdowns?: Readonly<Record<string, string>>;
}

export const requestsOf = ({ allowed, denied, rateLimited }: UsageCounts): number =>
  allowed + denied + rateLimited;

/** The `keyId` of the usage of all keys together. No key's id or owner's subject looks like this. */
export const allTraffic = 'traffic:all';

export interface EventListing {
  readonly keyId?: string | undefined;
  readonly ownerId?: string | undefined;
  readonly type?: string | undefined;
  /** Ids from this position on, and below that one. */
  readonly from: string;
  readonly before: string;
  readonly limit: number;
  readonly omitDetails?: boolean | undefined;
}

/** Durable history. Any failure is a `SERVICE_UNAVAILABLE`. */
export interface ActivityStore {
  /** Stores the events whose ids are new, and gives those. */
  appendEvents(events: readonly EventRecord[]): Promise<EventRecord[]>;
  /** Newest first. */
  listEvents(listing: EventListing): Promise<EventRecord[]>;
  /** Adds counts and scopes to what each key and hour has. A repeat of the batch just before it adds nothing. */
  addUsage(batchId: string, usage: readonly UsageRecord[]): Promise<void>;
  /** The hours from `since` up to but not including `until`, oldest first. */
  readUsage(keyId: string, since: number, until: number, withBreakdowns?: boolean): Promise<UsageRecord[]>;
  /** The sums of those hours. */
  measureUsage(keyIds: readonly string[], since: number, until: number): Promise<Map<string, UsageCounts>>;
  /** Removes events with ids below `eventsBefore`, and usage from before `usageBefore`. */
  prune(eventsBefore: string, usageBefore: number): Promise<void>;
}

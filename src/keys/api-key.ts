import type { ResourceRestriction } from '../access/resources.js';
import { remainingOf } from './credits.js';
import {
  type ApiKeyStatus,
  type Credits,
  type KeyRecord,
  type Limits,
  type RateLimit,
  type RefillInterval,
  statusOf,
} from './record.js';

export interface ApiKeyCredits {
  readonly remaining: number;
  readonly refillAmount: number | null;
  readonly refillInterval: RefillInterval | null;
}

/** A key as its managers see it. It holds nothing secret. */
export interface ApiKey {
  readonly id: string;
  readonly name: string;
  readonly hint: string;
  readonly environment: string;
  readonly ownerId: string | null;
  readonly parentId: string | null;
  /** The signed-in user who made it. */
  readonly createdBy: string | null;
  readonly status: ApiKeyStatus;
  /** Rises with every change but those to the balance and `lastUsedAt`. Pass it to an update as `ifRevision`. */
  readonly revision: number;
  readonly scopes: readonly string[];
  readonly roles: readonly string[];
  readonly resources: readonly ResourceRestriction[];
  readonly allowedFields: readonly string[];
  readonly allowedIps: readonly string[];
  readonly requireSignature: boolean;
  /** The limits in force beside its owner's. A child shows its parent's, as it does for `credits`. */
  readonly rateLimits: readonly RateLimit[];
  /** The same for points of query cost. */
  readonly costLimits: readonly RateLimit[];
  /** The most that one of its operations may cost. */
  readonly maxCost: number | null;
  readonly credits: ApiKeyCredits | null;
  readonly metadata: Readonly<Record<string, unknown>> | null;
  readonly createdAt: Date;
  readonly rotatedAt: Date | null;
  /** Until when an older text still works. */
  readonly graceEndsAt: Date | null;
  readonly expiresAt: Date | null;
  readonly revokedAt: Date | null;
  readonly lastUsedAt: Date | null;
}

/** The only time that `key` and `signingSecret` are shown. */
export interface IssuedApiKey {
  readonly key: string;
  readonly signingSecret: string;
  readonly apiKey: ApiKey;
}

export const toDate = (time: number | null): Date | null => (time === null ? null : new Date(time));

/** Not by a spread: once frozen, each such copy would have a hidden class of its own, and be slow to read. */
export const copyLimits = (limits: readonly RateLimit[]): RateLimit[] =>
  limits.map(({ limit, windowSeconds }) => ({ limit, windowSeconds }));

export function toApiKeyCredits(credits: Credits, now: number): ApiKeyCredits {
  return {
    remaining: remainingOf(credits, now),
    refillAmount: credits.refill?.amount ?? null,
    refillInterval: credits.refill?.interval ?? null,
  };
}

/** Lists each field, so that a new field of the record is never shown by accident. */
export function toApiKey(record: KeyRecord, parent: KeyRecord | null, defaults: Limits, now: number): ApiKey {
  const { rateLimits, costLimits, maxCost = null, credits } = parent ?? record;
  const graceEnd = Math.max(...record.secrets.map(({ validUntil }) => validUntil ?? 0));
  return {
    id: record.id,
    name: record.name,
    hint: record.hint,
    environment: record.environment,
    ownerId: record.ownerId,
    parentId: record.parentId,
    createdBy: record.createdBy ?? null,
    status: statusOf(record, now),
    revision: record.revision,
    scopes: record.scopes,
    roles: record.roles,
    resources: record.resources,
    allowedFields: record.allowedFields,
    allowedIps: record.allowedIps,
    requireSignature: record.requireSignature,
    rateLimits: copyLimits(rateLimits ?? defaults.rateLimits),
    costLimits: copyLimits(costLimits ?? defaults.costLimits),
    maxCost,
    credits: credits && toApiKeyCredits(credits, now),
    metadata: record.metadata === null ? null : (JSON.parse(record.metadata) as Record<string, unknown>),
    createdAt: new Date(record.createdAt),
    rotatedAt: toDate(record.rotatedAt),
    graceEndsAt: graceEnd > now && record.revokedAt === null ? new Date(graceEnd) : null,
    expiresAt: toDate(record.expiresAt),
    revokedAt: toDate(record.revokedAt),
    lastUsedAt: toDate(record.lastUsedAt),
  };
}

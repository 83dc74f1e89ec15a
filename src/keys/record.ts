import { type Grant, grantOf, narrow, type Rights, type Roles } from '../access/grant.js';
import type { ResourceRestriction } from '../access/resources.js';
import { operatorScopes } from '../access/scopes.js';

/** The format of a store or a key that restricts nothing by its owner or by cost, so that every release can open it. */
export const firstFormat = 1;
/** The newest format, which a store rises to with its first such restriction. A higher one is refused, never guessed at. */
export const storeFormat = 2;

/** At most `limit` calls in any span of `windowSeconds`. */
export interface RateLimit {
  readonly limit: number;
  readonly windowSeconds: number;
}

/** The kinds of sliding window, which count calls and points. A key that names none of a kind gets the default ones. */
export const limitNames = ['rateLimits', 'costLimits'] as const;
export type LimitName = (typeof limitNames)[number];
export type Limits = Readonly<Record<LimitName, readonly RateLimit[]>>;

const neither: readonly LimitName[] = [];
const onlyCost: readonly LimitName[] = ['costLimits'];
const onlyRate: readonly LimitName[] = ['rateLimits'];

/** The kinds that a key leaves to the default. The lists are shared, since a node holds one for each cached key. */
export function defaultLimitsOf(key: Partial<Record<LimitName, unknown>>): readonly LimitName[] {
  if (key.rateLimits) return key.costLimits ? neither : onlyCost;
  return key.costLimits ? onlyRate : limitNames;
}

/** Such a setting is one that format 1 does not have. */
export function limitsCost({ costLimits, maxCost }: Pick<KeyRecord, 'costLimits' | 'maxCost'>): boolean {
  return Boolean(costLimits?.length) || typeof maxCost === 'number';
}

export type RefillInterval = 'DAY' | 'MONTH';
export type ApiKeyStatus = 'ACTIVE' | 'DISABLED' | 'EXPIRED' | 'REVOKED';

export interface Credits {
  readonly remaining: number;
  readonly refill: {
    readonly amount: number;
    readonly interval: RefillInterval;
    readonly dueAt: number;
  } | null;
}

/** One key text and its signing secret. */
export interface SecretPair {
  readonly hash: string;
  readonly sealedSigningSecret: string;
  /** Null for the current pair. An earlier one works until then. */
  readonly validUntil: number | null;
  /** Issued elsewhere, so it may be guessable. */
  readonly imported: boolean;
}

/** What the warnings keep on a key or an owner. No rights rest on these, so writing them is no change to it. */
export interface Notes {
  /** The balance as it was last set or topped up, and when. */
  readonly topUp?: { readonly amount: number; readonly at: number } | null;
  /** JSON text: the warnings of its credits that have been given since the last refill or top-up. */
  readonly creditWarnings?: string | null;
  /** The time of the latest of those, while the balance stays low. */
  readonly lowSince?: number | null;
  /** The time of its `key.expiring`, from before that event is stored. */
  readonly expiringAt?: number | null;
  /** The last warning of its expiry that has been stored. */
  readonly expiryWarning?: 'key.expiring' | 'key.expired' | null;
}

/** A stored key. Times are Unix milliseconds. */
export interface KeyRecord extends Notes {
  readonly format: number;
  readonly id: string;
  /** Rises with every change but those to the credit balance and `lastUsedAt`. */
  readonly revision: number;
  /** Unique, and sorts by creation. */
  readonly position: string;
  readonly name: string;
  readonly hint: string;
  /** The named format that rotation uses again, or null for the default one. */
  readonly formatName: string | null;
  readonly environment: string;
  readonly ownerId: string | null;
  readonly parentId: string | null;
  /** The signed-in user who made it. */
  readonly createdBy?: string;
  /** Set on a key that one of its owner's users made. It has no windows of its own, and counts in its owner's. */
  readonly isPooled?: true;
  /** The current pair comes first. */
  readonly secrets: readonly SecretPair[];
  readonly scopes: readonly string[];
  readonly roles: readonly string[];
  readonly resources: readonly ResourceRestriction[];
  readonly allowedFields: readonly string[];
  readonly allowedIps: readonly string[];
  readonly requireSignature: boolean;
  readonly enabled: boolean;
  /** Null follows the server's default. */
  readonly rateLimits: readonly RateLimit[] | null;
  readonly costLimits?: readonly RateLimit[] | null;
  readonly maxCost?: number | null;
  readonly credits: Credits | null;
  /** JSON text, so that every store returns it unchanged. */
  readonly metadata: string | null;
  readonly revokedTokens: readonly { readonly id: string; readonly expiresAt: number }[];
  readonly createdAt: number;
  readonly rotatedAt: number | null;
  readonly expiresAt: number | null;
  readonly revokedAt: number | null;
  /** Lets a repeated revocation write the audit event that a failed first try did not, and no second one. */
  readonly revocationEventId: string | null;
  readonly lastUsedAt: number | null;
  /**
   * Set on what is left of a deleted key that was imported: a revoked record, shown nowhere, whose hashes keep the old
   * text from the host's validator. It is `final` if that text had been revoked or rotated; otherwise an import replaces it.
   */
  readonly tombstone?: 'final' | 'replaceable';
}

/** The key whose limits and credits a record is charged to, and whose changes concern it. */
export function familyOf(record: KeyRecord): string {
  return record.parentId ?? record.id;
}

/** One entry for each key that has an owner. */
export function ownersOf(records: readonly KeyRecord[]): string[] {
  return records.flatMap(({ ownerId }) => ownerId ?? []);
}

export function statusOf(record: KeyRecord, now: number): ApiKeyStatus {
  if (record.revokedAt !== null) return 'REVOKED';
  if (record.expiresAt !== null && record.expiresAt <= now) return 'EXPIRED';
  return record.enabled ? 'ACTIVE' : 'DISABLED';
}

export function isLive(pair: SecretPair, now: number): boolean {
  return pair.validUntil === null || pair.validUntil > now;
}

/** A key's own rights, less the scopes that do not count for an owner's key or a child. */
export function ownGrant(
  key: Rights & { readonly ownerId: string | null; readonly parentId?: string | null },
  roles: Roles,
): Grant {
  const withheld = key.ownerId === null ? [] : [...operatorScopes, ...(key.parentId ? ['keys:write'] : [])];
  return grantOf(key, roles, withheld);
}

/** What a key may do at this moment: a child never has more than its parent. */
export function effectiveGrant(record: KeyRecord, parent: KeyRecord | null, roles: Roles): Grant {
  const own = ownGrant(record, roles);
  return parent ? narrow(own, ownGrant(parent, roles)) : own;
}

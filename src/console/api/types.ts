import type { Usage } from '../../display/traffic.js';

export type Status = 'ACTIVE' | 'DISABLED' | 'EXPIRED' | 'REVOKED';

export interface RateLimit {
  readonly limit: number;
  readonly windowSeconds: number;
}

export interface Credits {
  readonly remaining: number;
  readonly refillAmount: number | null;
  readonly refillInterval: 'DAY' | 'MONTH' | null;
}

/** What a key and an owner both have. */
export interface Budget {
  readonly rateLimits: readonly RateLimit[];
  readonly costLimits: readonly RateLimit[];
  readonly maxCost: number | null;
  readonly credits: Credits | null;
}

export interface KeySummary {
  readonly id: string;
  readonly name: string;
  readonly hint: string;
  readonly environment: string;
  readonly ownerId: string | null;
  readonly parentId: string | null;
  readonly requireSignature: boolean;
  readonly status: Status;
  readonly scopes: readonly string[];
  readonly roles: readonly string[];
  readonly createdAt: string;
  readonly rotatedAt: string | null;
  readonly graceEndsAt: string | null;
  readonly expiresAt: string | null;
  readonly lastUsedAt: string | null;
}

export interface Key extends KeySummary, Budget {
  readonly revision: number;
  readonly createdBy: string | null;
  readonly resources: readonly { readonly type: string; readonly ids: readonly string[] }[];
  readonly allowedFields: readonly string[];
  readonly allowedIps: readonly string[];
  readonly metadata: Readonly<Record<string, unknown>> | null;
  readonly revokedAt: string | null;
}

export interface KeyReport extends Key {
  readonly unusedScopes: readonly string[];
}

export interface IssuedKey {
  readonly key: string;
  readonly signingSecret: string;
  readonly apiKey: Key;
}

export interface OwnerSummary {
  readonly id: string;
  readonly name: string | null;
  readonly plan: string | null;
  readonly enabled: boolean;
  readonly activeKeys: number;
  readonly maxKeys: number | null;
  readonly credits: Credits | null;
}

export interface Owner extends OwnerSummary, Budget {
  readonly scopes: readonly string[] | null;
  readonly remainingCalls: number | null;
  readonly ownSettings: readonly string[];
  readonly metadata: Key['metadata'];
}

export interface Child extends KeySummary {
  readonly usage: readonly Usage[];
}

/** The signed-in key, or the stand-in for a user, and what it may do. */
export interface Caller {
  readonly userId: string | null;
  readonly key: Key;
  readonly scopes: readonly string[];
  readonly managementScopes: readonly string[];
}

export interface AuditEvent {
  readonly id: string;
  readonly at: string;
  readonly type: string;
  readonly keyId: string | null;
  readonly ownerId: string | null;
  readonly actorKeyId: string | null;
  readonly actorUserId: string | null;
  readonly ip: string | null;
  readonly userAgent: string | null;
  readonly details: Readonly<Record<string, unknown>> | null;
}

export type { Page } from '../../display/pages.js';

export type Variables = Readonly<Record<string, unknown>>;

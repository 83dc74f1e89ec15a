import { canAccess, type Grant, hasScope, scopesInForce } from '../access/grant.js';
import { idText } from '../access/resources.js';
import type { ApiKey } from '../keys/api-key.js';
import type { Balance } from '../keys/credits.js';
import { type LimitName, limitsCost, type RateLimit, type SecretPair } from '../keys/record.js';

/** Who is calling, and what they may do. It is `context.auth`. */
export interface Auth {
  readonly kind: 'key' | 'token' | 'user';
  /** The `id` that `identify` gave, and null for a key or a token. */
  readonly userId: string | null;
  /**
   * The calling key, with its rights of the moment. Its `credits` and `lastUsedAt` may be ten seconds old. For a user it
   * is a stand-in with their rights, whose id is `user:<id>`.
   */
  readonly key: ApiKey;
  readonly ownerId: string | null;
  /** The scopes in force: roles are expanded, and narrowed by a token, a parent or a plan. Test them with `hasScope`. */
  readonly scopes: readonly string[];
  /** What the host's `validateKey` or `identify` returned as `claims`, and otherwise null. */
  readonly claims: Readonly<Record<string, unknown>> | null;
  hasScope(scope: string): boolean;
  canAccess(type: string, id: unknown): boolean;
  /**
   * The ids of a type that the key may reach, or null where it may reach all.
   *
   * @example
   * const ids = auth.resourceIds('order');
   * return Order.find(ids ? { _id: { $in: ids } } : {});
   */
  resourceIds(type: string): string[] | null;
}

/** What a caller shares with all the other keys of its owner. */
export interface SharedBudget {
  readonly subject: string;
  readonly rateLimits: readonly RateLimit[];
  readonly costLimits: readonly RateLimit[];
  readonly maxCost: number | null;
}

/** A user, or a credential that has been recognised. One is shared by all the requests that present it. */
export interface Caller {
  readonly kind: 'key' | 'token' | 'configured' | 'user';
  readonly key: ApiKey;
  readonly grant: Grant;
  /** Its grant before its owner's plan narrows it. It manages keys by this, since the plan narrows them all alike. */
  readonly managingGrant: Grant;
  /** Whose stamp vouches for it, and whose windows it counts in unless it is pooled. */
  readonly family: string;
  /** Whether it counts in its owner's windows in place of its family's. */
  readonly isPooled: boolean;
  /** Which of its key's limits are the server's default ones, which its owner's replace. */
  readonly defaultLimits: readonly LimitName[];
  /** Null where it has no owner, is a user, or no owner is restricted. */
  readonly shared: SharedBudget | null;
  /** Each pays the whole price: its own credits, then its owner's. */
  readonly balances: readonly Balance[];
  readonly auth: Auth;
  /** Notes a scope as one that a stored key has needed. */
  readonly noteScope: ((scope: string) => void) | undefined;
  /** The stored pair behind the credential. Null for a configured key or a user. */
  readonly pair: SecretPair | null;
  /** The resource types in a token's own claims. It may have been made offline, where nothing checked them. */
  readonly claimedTypes: readonly string[];
  /** Set where the credential is genuine but has been stopped. */
  readonly stopped: 'REVOKED_API_KEY' | 'DISABLED_API_KEY' | null;
  /** Null for a key that has none. */
  signingSecret(): string | null;
}

/** Static, imported and the host's own keys may be short, and have any shape. Generated keys and tokens do not. */
export function isGuessable({ kind, pair }: Caller): boolean {
  return kind === 'configured' || (kind === 'key' && pair?.imported === true);
}

export function hasCostTerms({ key, shared }: Caller): boolean {
  return limitsCost(key) || (shared !== null && limitsCost(shared));
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    Object.values(Object.freeze(value)).forEach(deepFreeze);
  }
  return value;
}

/** Frozen, because requests share it: one resolver must not be able to change what the next may do. */
export function createAuth(
  { kind, userId, claims }: Pick<Auth, 'kind' | 'userId' | 'claims'>,
  key: ApiKey,
  grant: Grant,
  onScopeUsed?: (scope: string) => void,
): Auth {
  return Object.freeze({
    kind,
    userId,
    key: deepFreeze(key),
    ownerId: key.ownerId,
    scopes: Object.freeze(scopesInForce(grant)),
    claims,
    hasScope: (scope: string): boolean => {
      const held = hasScope(grant, scope);
      if (held) onScopeUsed?.(scope);
      return held;
    },
    canAccess: (type: string, id: unknown): boolean => canAccess(grant, type, idText(id)),
    resourceIds: (type: string): string[] | null => {
      const ids = grant.resources.get(type);
      return ids ? [...ids] : null;
    },
  });
}

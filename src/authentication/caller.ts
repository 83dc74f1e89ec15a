import { canAccess, type Grant, hasScope, scopesInForce } from '../access/grant.js';
import { idText } from '../access/resources.js';
import type { ApiKey } from '../keys/api-key.js';
import type { Credits, SecretPair } from '../keys/record.js';

/** Who is calling, and what they may do. It is `context.auth`. */
export interface Auth {
  /** The calling key, with a token's or a child's rights of the moment. Its `credits` and `lastUsedAt` may be ten seconds old. */
  readonly key: ApiKey;
  readonly ownerId: string | null;
  /** The scopes in force: roles are expanded, and a token's or a child's are narrowed. Test them with `hasScope`. */
  readonly scopes: readonly string[];
  /** What the host's `validateKey` returned as `claims`, and null for any other key. */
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

/** A credential that has been recognised. One is shared by all the requests that present it. */
export interface Caller {
  readonly kind: 'key' | 'token' | 'configured';
  readonly key: ApiKey;
  readonly grant: Grant;
  /** Whose limits and credits are charged. */
  readonly family: string;
  readonly credits: Credits | null;
  readonly auth: Auth;
  /** The stored pair behind the credential. Null for a configured key. */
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
  return pair === null || (kind === 'key' && pair.imported);
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null && !Object.isFrozen(value)) {
    Object.values(Object.freeze(value)).forEach(deepFreeze);
  }
  return value;
}

/** Frozen, because requests share it: one resolver must not be able to change what the next may do. */
export function createAuth(
  key: ApiKey,
  grant: Grant,
  claims: Auth['claims'],
  onScopeUsed?: (scope: string) => void,
): Auth {
  return Object.freeze({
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

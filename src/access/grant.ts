import { type AddressRange, intersectRanges, parseRanges, rangeWithin } from './addresses.js';
import {
  indexResources,
  intersectResources,
  type ResourceIds,
  type ResourceRestriction,
  resourcesWithin,
} from './resources.js';
import { anyCovers, intersectPatterns } from './scopes.js';

/** Named sets of scopes. */
export type Roles = ReadonlyMap<string, readonly string[]>;

/** Rights as people write them. An absent or empty list of fields or addresses means all. */
export interface Rights {
  readonly scopes: readonly string[];
  readonly roles?: readonly string[];
  readonly resources?: readonly ResourceRestriction[];
  readonly allowedFields?: readonly string[];
  readonly allowedIps?: readonly string[];
  readonly expiresAt?: number | null;
  readonly requireSignature?: boolean;
}

/** Rights in the form that is checked and compared. Here an empty list always means none. */
export interface Grant {
  readonly scopes: readonly string[];
  /** Scopes that do not count, whichever wildcard covers them. */
  readonly withheld: readonly string[];
  readonly resources: ResourceIds;
  readonly fields: readonly string[];
  /** Null for any address, an unknown one included. */
  readonly addresses: readonly AddressRange[] | null;
  readonly expiresAt: number;
  readonly requireSignature: boolean;
}

/** A role that the configuration no longer names grants nothing. */
export function grantOf(rights: Rights, roles: Roles, withheld: readonly string[] = []): Grant {
  const fromRoles = (rights.roles ?? []).flatMap((role) => roles.get(role) ?? []);
  return {
    scopes: [...new Set([...rights.scopes, ...fromRoles])],
    withheld,
    resources: indexResources(rights.resources ?? []),
    fields: rights.allowedFields?.length ? rights.allowedFields : ['*'],
    addresses: rights.allowedIps?.length ? parseRanges(rights.allowedIps) : null,
    expiresAt: rights.expiresAt ?? Infinity,
    requireSignature: rights.requireSignature ?? false,
  };
}

export function hasScope(grant: Grant, scope: string): boolean {
  return anyCovers(grant.scopes, scope) && !grant.withheld.includes(scope);
}

export function scopesInForce({ scopes, withheld }: Grant): string[] {
  return scopes.filter((scope) => !withheld.includes(scope));
}

/** An absent id passes only where the type is unrestricted. */
export function canAccess(grant: Grant, type: string, id: string | null): boolean {
  const ids = grant.resources.get(type);
  return ids === undefined || (id !== null && ids.has(id));
}

/** Exactly what both grants permit. Children and tokens get their rights from here. */
export function narrow(a: Grant, b: Grant): Grant {
  return {
    scopes: intersectPatterns(a.scopes, b.scopes),
    withheld: [...new Set([...a.withheld, ...b.withheld])],
    resources: intersectResources(a.resources, b.resources),
    fields: intersectPatterns(a.fields, b.fields),
    addresses:
      a.addresses && b.addresses ? intersectRanges(a.addresses, b.addresses) : (a.addresses ?? b.addresses),
    expiresAt: Math.min(a.expiresAt, b.expiresAt),
    requireSignature: a.requireSignature || b.requireSignature,
  };
}

/** Names the first right of `inner` that `outer` lacks, or gives null when `inner` lies within `outer`. */
export function findExcess(inner: Grant, outer: Grant): keyof Rights | null {
  const { addresses } = outer;
  if (!inner.scopes.every((scope) => anyCovers(outer.scopes, scope))) return 'scopes';
  if (outer.withheld.some((scope) => hasScope(inner, scope))) return 'scopes';
  if (!resourcesWithin(inner.resources, outer.resources)) return 'resources';
  if (!inner.fields.every((field) => anyCovers(outer.fields, field))) return 'allowedFields';
  if (addresses && !inner.addresses?.every((range) => rangeWithin(range, addresses))) return 'allowedIps';
  if (inner.expiresAt > outer.expiresAt) return 'expiresAt';
  if (outer.requireSignature && !inner.requireSignature) return 'requireSignature';
  return null;
}

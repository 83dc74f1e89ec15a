/** The ids of one type that a key may reach. `["*"]` is all of them, and `[]` is none. */
export interface ResourceRestriction {
  readonly type: string;
  readonly ids: readonly string[];
}

/** The permitted ids by type. A type with no entry is unrestricted. */
export type ResourceIds = ReadonlyMap<string, ReadonlySet<string>>;

export function indexResources(restrictions: readonly ResourceRestriction[]): ResourceIds {
  return new Map(
    restrictions.filter(({ ids }) => !ids.includes('*')).map(({ type, ids }) => [type, new Set(ids)]),
  );
}

export function intersectResources(a: ResourceIds, b: ResourceIds): ResourceIds {
  const result = new Map(a);
  for (const [type, ids] of b) {
    const others = a.get(type);
    result.set(type, others ? new Set([...ids].filter((id) => others.has(id))) : ids);
  }
  return result;
}

export function resourcesWithin(inner: ResourceIds, outer: ResourceIds): boolean {
  return [...outer].every(([type, allowed]) => {
    const ids = inner.get(type);
    return ids !== undefined && [...ids].every((id) => allowed.has(id));
  });
}

/** The text that an id compares as, or null for a value that is no id. */
export function idText(value: unknown): string | null {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return null;
  // Class instances such as ObjectId print their id. A plain object could be a client's JSON.
  const prototype = Object.getPrototypeOf(value) as { toString(): string } | null;
  return prototype === null || prototype.toString === Object.prototype.toString
    ? null
    : prototype.toString.call(value);
}

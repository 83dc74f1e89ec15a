import { LRUCache } from 'lru-cache';

/** Forgets what was used longest ago. It grows as it fills, where lru-cache's `max` would allocate everything at once. */
export function boundedMap<Value extends NonNullable<unknown>>(
  most: number,
  expiry?: { ttl: number; ttlResolution?: number },
): LRUCache<string, Value> {
  return new LRUCache<string, Value>({ maxSize: most, sizeCalculation: () => 1, ...expiry });
}

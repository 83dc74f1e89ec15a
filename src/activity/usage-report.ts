import { z } from 'zod';
import { anyCovers, covers } from '../access/scopes.js';
import { badInput, parseWith } from '../errors.js';
import { filterValue, timeSchema } from '../keys/inputs.js';
import { type ActivityStore, dayMs, hourMs, type UsageCounts } from './store.js';

export interface ApiKeyUsage extends UsageCounts {
  start: Date;
}

export interface UsageOptions {
  /** Default: 24 hours before `until`, or 30 days when counting by day. */
  since?: Date | string | null;
  /** Default: now. */
  until?: Date | string | null;
  /** Default `HOUR`. Days are UTC days. */
  interval?: 'HOUR' | 'DAY';
}

const usageSchema = z.strictObject({
  since: filterValue(timeSchema),
  until: filterValue(timeSchema),
  interval: z.enum(['HOUR', 'DAY']).default('HOUR'),
});

/** The hours or days in which a key was used, oldest first. */
export async function readUsage(
  store: ActivityStore,
  keyId: string,
  options: UsageOptions,
  now: number,
): Promise<ApiKeyUsage[]> {
  const { interval, since, until = now + 1 } = parseWith(usageSchema, options, badInput);
  const stepMs = interval === 'DAY' ? dayMs : hourMs;
  const startOf = (time: number): number => Math.floor(time / stepMs) * stepMs;
  const from = since ?? until - (interval === 'DAY' ? 30 : 1) * dayMs;
  const buckets = new Map<number, ApiKeyUsage>();
  for (const row of await store.readUsage(keyId, startOf(from), until)) {
    const start = startOf(row.hour);
    const sum = buckets.get(start);
    // Counts stop at GraphQL's largest Int, so that a very busy day still reads.
    const add = (name: keyof UsageCounts): number => Math.min(2 ** 31 - 1, (sum?.[name] ?? 0) + row[name]);
    buckets.set(start, {
      start: new Date(start),
      allowed: add('allowed'),
      denied: add('denied'),
      rateLimited: add('rateLimited'),
      creditsSpent: add('creditsSpent'),
    });
  }
  return [...buckets.values()];
}

export async function findUnusedScopes(
  store: ActivityStore,
  keyId: string,
  granted: readonly string[],
  days: number,
  now: number,
): Promise<string[]> {
  parseWith(z.int().min(1).max(3660), days, badInput, ['days']);
  const rows = await store.readUsage(keyId, now - days * dayMs - hourMs, now + 1);
  const used = [...new Set(rows.flatMap((row) => row.scopes))];
  // Either may be the wider one: a token narrows a scope, and a key may have been narrowed since.
  return granted.filter((scope) => !anyCovers(used, scope) && !used.some((name) => covers(scope, name)));
}

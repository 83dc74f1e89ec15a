import { z } from 'zod';
import { anyCovers, covers } from '../access/scopes.js';
import { badInput, parseWith } from '../errors.js';
import { filterValue, timeSchema } from '../keys/inputs.js';
import {
  type ActivityStore,
  countNames,
  dayMs,
  hourMs,
  type UsageCounts,
  type UsageRecord,
} from './store.js';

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

export interface Period {
  readonly since: number;
  readonly until: number;
  readonly stepMs: number;
}

/** It begins with a whole hour or day. */
export function readPeriod(options: UsageOptions, now: number): Period {
  const { interval, since, until = now + 1 } = parseWith(usageSchema, options, badInput);
  const stepMs = interval === 'DAY' ? dayMs : hourMs;
  const from = since ?? until - (interval === 'DAY' ? 30 : 1) * dayMs;
  return { since: Math.floor(from / stepMs) * stepMs, until, stepMs };
}

/** No count passes `most`. */
export function toBuckets(rows: readonly UsageRecord[], { stepMs }: Period, most = Infinity): ApiKeyUsage[] {
  const buckets = new Map<number, ApiKeyUsage>();
  for (const row of rows) {
    const start = Math.floor(row.hour / stepMs) * stepMs;
    const sum = buckets.get(start) ?? {
      start: new Date(start),
      allowed: 0,
      denied: 0,
      rateLimited: 0,
      creditsSpent: 0,
    };
    buckets.set(start, sum);
    for (const name of countNames) sum[name] = Math.min(most, sum[name] + row[name]);
  }
  return [...buckets.values()];
}

/** The hours or days in which a key was used, oldest first. */
export async function readUsage(
  store: ActivityStore,
  keyId: string,
  options: UsageOptions,
  now: number,
): Promise<ApiKeyUsage[]> {
  const period = readPeriod(options, now);
  // Counts stop at GraphQL's largest Int, so that a very busy day still reads.
  return toBuckets(await store.readUsage(keyId, period.since, period.until), period, 2 ** 31 - 1);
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

import { z } from 'zod';
import { maxCostSchema, rateLimitsSchema } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { maxCredits } from '../keys/store.js';

export interface CostOptions {
  /** The highest estimate that one operation may have. Default: none. */
  max?: number | undefined;
  /** The size of a list that nothing else gives one. Default 10. */
  listSize?: number;
  /** Points in each window, for keys that name no `costLimits`, and per address for callers with no key. Default: none. */
  limits?: readonly RateLimit[];
}

export const costOptionsSchema = z.strictObject({
  max: maxCostSchema.optional(),
  listSize: z.int().min(1).max(maxCredits).default(10),
  limits: rateLimitsSchema.default([]),
});

export type CostSettings = z.output<typeof costOptionsSchema>;

import { z } from 'zod';
import { parseRange } from '../access/addresses.js';
import type { ResourceRestriction } from '../access/resources.js';
import { isScope, scopeSyntax } from '../access/scopes.js';
import { environmentSchema, redactCredentials } from './format.js';
import type { ApiKeyStatus, RateLimit, RefillInterval } from './record.js';
import { maxCredits } from './store.js';

interface KeySettingsInput {
  scopes?: readonly string[] | null;
  roles?: readonly string[] | null;
  resources?: readonly ResourceRestriction[] | null;
  /** Root fields such as `Query.order` or `Mutation.*`. Empty means all. */
  allowedFields?: readonly string[] | null;
  /** Addresses and CIDR ranges. Empty means all. */
  allowedIps?: readonly string[] | null;
  requireSignature?: boolean | null;
  /** Null follows the server's default. Empty is unlimited. */
  rateLimits?: readonly RateLimit[] | null;
  /** The same for points of query cost. */
  costLimits?: readonly RateLimit[] | null;
  /** The most that one operation may cost. The server's `cost.max` holds too. */
  maxCost?: number | null;
  metadata?: Record<string, unknown> | null;
  expiresAt?: Date | string | null;
}

export interface RefillInput {
  refillAmount?: number | null;
  refillInterval?: RefillInterval | null;
}

export interface CreateApiKeyInput extends KeySettingsInput {
  name: string;
  credits?: (RefillInput & { remaining: number }) | null;
  ownerId?: string | null;
  /** Default `live`. */
  environment?: string;
  /** A name from the `keyFormats` option. */
  format?: string | null;
}

/** An omitted field stays as it is; null clears it. */
export interface UpdateApiKeyInput extends KeySettingsInput {
  name?: string;
  enabled?: boolean;
  /** Without `remaining`, only the refill changes and the balance is kept. */
  credits?: (RefillInput & { remaining?: number }) | null;
}

/** Exactly one of `key`, `sha256` and `sha512` (hex, base64 or base64url). */
export interface ImportApiKeyInput {
  key?: string | null;
  sha256?: string | null;
  sha512?: string | null;
  settings: CreateApiKeyInput;
}

export interface ApiKeyFilter {
  ownerId?: string | null;
  parentId?: string | null;
  /** The signed-in user who made the key. */
  createdBy?: string | null;
  status?: ApiKeyStatus | null;
  environment?: string | null;
  /** Keys that list exactly this scope. */
  scope?: string | null;
  /** The start of an id, a hint, a name, or a word of the name. */
  search?: string | null;
  /** The hash of the key's text. */
  sha256?: string | null;
  expiresBefore?: Date | string | null;
  /** Keys last used before this time, or never. */
  unusedSince?: Date | string | null;
  /** Keys whose current text was issued before this time. */
  notRotatedSince?: Date | string | null;
}

export const maxCredentialLength = 8192;
export const maxBulkKeys = 1000;
const yearSeconds = 366 * 86_400;

const unique = <T>(items: T[]): T[] => [...new Set(items)];
export const distinct = (items: unknown[]): boolean => new Set(items).size === items.length;
const listOf = <T extends z.ZodType>(item: T, max: number, noun: string): z.ZodArray<T> =>
  z.array(item).max(max, `the limit is ${max} ${noun}`);

/** Neither store keeps a NUL or half a surrogate pair unchanged everywhere. */
export const textSchema = (maxLength: number): z.ZodString =>
  z
    .string()
    .max(maxLength, `the limit is ${maxLength} characters`)
    .refine((text) => !/[\0\p{Surrogate}]/u.test(text), 'must be valid text with no NUL character');

const label = textSchema(256).refine((text) => text.trim() !== '', 'must not be empty');
export const idSchema = label;
export const keptLabel = label.refine(
  (text) => redactCredentials(text) === text,
  'must not hold a key, a secret or a token',
);

export const timeSchema = z
  .union([z.date(), z.iso.datetime({ offset: true })], 'must be a time such as 2030-01-31T12:00:00Z')
  .transform((time) => new Date(time).getTime());

export const scopeSchema = z.string().refine(isScope, `invalid scope; ${scopeSyntax}`);
export const scopesSchema = listOf(scopeSchema, 256, 'scopes').transform(unique);

export const rangesSchema = listOf(
  z
    .string()
    .trim()
    .refine((text) => parseRange(text) !== null, 'must be an IP address or a CIDR range'),
  256,
  'address ranges',
).transform(unique);

export const resourcesSchema = listOf(
  z.strictObject({ type: label, ids: z.array(label) }),
  256,
  'resource types',
)
  .refine((list) => distinct(list.map(({ type }) => type)), 'each type may appear only once')
  .refine(
    (list) => list.reduce((sum, { ids }) => sum + ids.length, 0) <= 10_000,
    'the limit is 10,000 resource ids',
  );

export const rateLimitSchema = z.strictObject({
  limit: z.int().min(1).max(maxCredits),
  windowSeconds: z.int().min(1).max(yearSeconds),
});

export const rateLimitsSchema = listOf(rateLimitSchema, 8, 'rate limits').refine(
  (limits) => distinct(limits.map(({ windowSeconds }) => windowSeconds)),
  'each window may appear only once',
);

export const maxCostSchema = z.int().min(1, 'must be 1 or more').max(maxCredits);

const balance = z.int().min(0).max(maxCredits);

export const creditsSchema = z
  .strictObject({
    remaining: balance.optional(),
    refillAmount: balance.min(1).nullish(),
    refillInterval: z.enum(['DAY', 'MONTH']).nullish(),
  })
  .refine(
    ({ refillAmount, refillInterval }) => (refillAmount == null) === (refillInterval == null),
    'give both refillAmount and refillInterval, or neither',
  );

function toJsonText(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return undefined;
  }
}

function depthOf(json: string): number {
  let [depth, deepest] = [0, 0];
  for (const [token] of json.matchAll(/"(?:[^"\\]|\\.)*"|[[\]{}]/g)) {
    if (token === '[' || token === '{') deepest = Math.max(deepest, ++depth);
    else if (token === ']' || token === '}') depth--;
  }
  return deepest;
}

/** Not `z.record`, which would drop a `__proto__` entry. */
const metadataSchema = z
  .unknown()
  .transform(toJsonText)
  .pipe(
    z
      .string('must be a JSON object')
      .startsWith('{', 'must be a JSON object')
      .refine((json) => Buffer.byteLength(json) <= 16_384, {
        error: 'the limit is 16 KiB of metadata',
        abort: true,
      })

      .refine((json) => depthOf(json) <= 64, 'the limit is 64 levels of nesting'),
  );

/** Rights, wherever they come from: a mutation, the configuration or the host's validator. */
export const rightsShape = {
  scopes: scopesSchema.nullish(),
  roles: listOf(label, 256, 'roles').transform(unique).nullish(),
  resources: resourcesSchema.nullish(),
  allowedFields: listOf(
    z
      .string()
      .regex(
        /^[_A-Za-z]\w{0,127}\.(?:\*|[_A-Za-z]\w{0,127})$/,
        'must look like "Query.order" or "Mutation.*"',
      ),
    256,
    'fields',
  )
    .transform(unique)
    .nullish(),
  allowedIps: rangesSchema.nullish(),
  requireSignature: z.boolean().nullish(),
  rateLimits: rateLimitsSchema.nullish(),
  costLimits: rateLimitsSchema.nullish(),
  maxCost: maxCostSchema.nullish(),
  metadata: metadataSchema.nullish(),
  expiresAt: timeSchema.nullish(),
};

const settingsSchema = z.strictObject({ ...rightsShape, credits: creditsSchema.nullish() });
export type KeySettings = z.output<typeof settingsSchema>;

export const createSchema = settingsSchema.extend({
  name: keptLabel,
  ownerId: keptLabel.nullish(),
  environment: environmentSchema.default('live'),
  format: label.nullish(),
});

export const updateSchema = settingsSchema.extend({
  name: keptLabel.optional(),
  enabled: z.boolean().optional(),
});

/** Key text that Keyscope did not generate must survive a header unchanged. */
export const foreignKeySchema = (minLength: number): z.ZodString =>
  z
    .string()
    .trim()
    .min(minLength, `must be at least ${minLength} characters`)
    .max(maxCredentialLength, 'the limit is 8 KiB')
    .regex(/^[\x21-\x7e]*$/, 'must be printable ASCII with no spaces');

const sha256Schema = z
  .string()
  .trim()
  .regex(/^(?:[0-9a-f]{64}|[\w+/-]{43}=?)$/i, 'must be a SHA-256 hash in hex, base64 or base64url')
  .transform((text) => Buffer.from(text, text.length === 64 ? 'hex' : 'base64').toString('hex'));

const sha512Schema = z
  .string()
  .trim()
  .regex(/^(?:[0-9a-f]{128}|[\w+/-]{86}(?:==)?)$/i, 'must be a SHA-512 hash in hex, base64 or base64url')
  .transform((text) => Buffer.from(text, text.length === 128 ? 'hex' : 'base64').toString('hex'));

export const importSchema = z
  .strictObject({
    key: foreignKeySchema(16).nullish(),
    sha256: sha256Schema.nullish(),
    sha512: sha512Schema.nullish(),
    settings: z.unknown(),
  })
  .refine(
    ({ key, sha256, sha512 }) => [key, sha256, sha512].filter((given) => given != null).length === 1,
    'give exactly one of key and sha256, or sha512',
  );

/** In a filter, null means the same as omitted. */
export const filterValue = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

export const filterSchema = z.strictObject({
  ownerId: filterValue(label),
  parentId: filterValue(label),
  createdBy: filterValue(label),
  status: filterValue(z.enum(['ACTIVE', 'DISABLED', 'EXPIRED', 'REVOKED'])),
  environment: filterValue(label),
  scope: filterValue(label),
  search: filterValue(textSchema(256)),
  sha256: filterValue(sha256Schema),
  expiresBefore: filterValue(timeSchema),
  unusedSince: filterValue(timeSchema),
  notRotatedSince: filterValue(timeSchema),
});

export const graceSchema = z.int().min(0).max(yearSeconds);
export const reasonSchema = textSchema(1024).nullish();

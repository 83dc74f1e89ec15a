import type { Cluster, Redis } from 'ioredis';
import type { Connection } from 'mongoose';
import { z } from 'zod';
import { parseRanges } from './access/addresses.js';
import type { KeyValidator, StaticKey, StaticKeyProvider } from './authentication/configured-keys.js';
import type { Hooks } from './requests/gate.js';
import type { KeyExtractor, KeySource } from './authentication/sources.js';
import { originSchema } from './authentication/forgery.js';
import type { UserOptions } from './authentication/users.js';
import { type CostOptions, costOptionsSchema } from './directives/cost-options.js';
import { type SchemaOptions, schemaOptionsShape } from './directives/notation.js';
import type { GuardOptions } from './directives/plan.js';
import { badSetting, parseWith } from './errors.js';
import { environmentSchema, type KeyFormat, keyFormatSchema } from './keys/format.js';
import { foreignKeySchema, idSchema, rangesSchema, rateLimitsSchema, scopesSchema } from './keys/inputs.js';
import type { RateLimit } from './keys/record.js';
import type { Logger } from './logger.js';
import { type OwnerPlan, planSchema } from './owners/plans.js';
import { type WebhookOptions, webhooksSchema } from './webhooks/options.js';

// By their shape, so that the host's own version of each fits.

interface MongooseConnection {
  asPromise(): Promise<unknown>;
  getClient(): unknown;
}

interface RedisClient {
  readonly isCluster: boolean;
  duplicate(): unknown;
}

/** docs/reference.md describes each option. An unknown or wrong one throws a `KeyscopeError` that names it. */
export interface KeyscopeOptions extends GuardOptions, SchemaOptions, UserOptions {
  /** A URI, or the host's mongoose connection. Default: embedded SQLite in `dataDir`. */
  mongodb?: string | MongooseConnection | undefined;
  /** A URL, or the host's ioredis client, whose settings are copied. Default: limits in this process alone. */
  redis?: string | RedisClient | undefined;
  /** Default `keyscope:`. Nodes that share a store must share this. */
  redisPrefix?: string;
  /** Without Redis, a node limits locally (the default) or answers 503. */
  onRedisDown?: 'degrade' | 'refuse';
  /** Default `.keyscope`. */
  dataDir?: string | undefined;
  /** Encrypts signing secrets: 32 characters or more. A list, or a comma list, rotates it, newest first. */
  secret?: string | readonly string[] | undefined;
  /** A static key with scope `*` and no limits: 32 characters or more. */
  rootKey?: string | undefined;

  /** Resource types that keys may name beside those in the schema's rules, such as those of plain routes. */
  resourceTypes?: readonly string[];
  /** Named sets of scopes. */
  roles?: Readonly<Record<string, readonly string[]>>;
  /** For keys that name none. Default 1,000 a minute. */
  defaultRateLimits?: readonly RateLimit[];
  /** Per address, for callers with no key. Default 1,000 a minute. */
  anonymousRateLimits?: readonly RateLimit[];
  /** Estimates what each operation costs, and limits that. Default: off. */
  cost?: CostOptions | undefined;
  /** What owners can be put on, by name. */
  plans?: Readonly<Record<string, OwnerPlan>>;
  /** The plan of every owner that has been given none. */
  defaultPlan?: string | undefined;
  keyFormat?: KeyFormat;
  keyFormats?: Readonly<Record<string, KeyFormat>>;
  /** The environments whose keys this server accepts. Default: all. */
  environments?: readonly string[];

  /** Default: `X-API-Key`, and `Authorization` with `Bearer` or `ApiKey`. */
  sources?: readonly KeySource[];
  /** Demands the same key in every one of `sources`. */
  requireAllSources?: boolean;
  staticKeys?: readonly StaticKey[] | StaticKeyProvider;
  /** How often a provider of static keys is asked again. Default 60. */
  staticKeysRefreshSeconds?: number;
  /** Asked about every key that Keyscope does not know. */
  validateKey?: KeyValidator;
  hooks?: Hooks;
  /** Default `keyscope`. */
  realm?: string;
  /** False leaves out `WWW-Authenticate`. */
  challenge?: boolean;

  /** Addresses and ranges that may call at all. Default: all. */
  allowedIps?: readonly string[];
  /** Addresses and ranges of the proxies whose forwarding header counts. Default: none. */
  trustProxy?: readonly string[];
  /** Default `X-Forwarded-For`. `Forwarded` is read as RFC 7239. */
  forwardedHeader?: string;
  requireHttps?: boolean;
  lockout?:
    | false
    | {
        attempts?: number;
        windowSeconds?: number;
        lockSeconds?: number;
        maxLockSeconds?: number;
        exempt?: readonly string[];
      };

  /** Where audit events are sent, in Standard Webhooks' format. */
  webhooks?: readonly WebhookOptions[];
  /** Both default to 400 days. */
  retention?: { eventDays?: number; usageDays?: number };
  /** Logs a line for each request. */
  requestLog?: boolean;
  /** Default: JSON lines on standard error. */
  logger?: Logger;
  /** The clock, in Unix milliseconds, for tests of expiry. Redis keeps its own. */
  now?: () => number;
}

export interface ProtectOptions extends GuardOptions, SchemaOptions {
  /** False leaves the management API out. */
  management?: boolean;
}

const callable = <T>(): z.ZodType<T> =>
  z.custom<T>((value) => typeof value === 'function', 'must be a function');
const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');
const urlOr = <T>(scheme: RegExp, method: string, problem: string): z.ZodType<string | T> =>
  z.custom<string | T>(
    (value) => (typeof value === 'string' ? scheme.test(value) : hasMethods(value, method)),
    problem,
  );

function redisUrlProblem(text: string): string | null {
  if (!URL.canParse(text)) return 'must be a valid URL';
  const { username, password, pathname, searchParams } = new URL(text);
  try {
    decodeURIComponent(`${username}:${password}`);
  } catch {
    return 'write a % in its user name or password as %25';
  }
  const database = pathname.slice(1) || (searchParams.get('db') ?? '');
  return /^\d*\/?$/.test(database) ? null : 'its database must be a number, as in redis://host/0';
}

const httpToken = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be a name that HTTP allows');
const ranges = rangesSchema.transform(parseRanges);
const perMinute = [{ limit: 1000, windowSeconds: 60 }];
const seconds = z.int().min(1).max(31_622_400);
const days = z.int().min(1).max(36_500).default(400);

const secretSchema = z
  .union(
    [z.string().transform((list) => list.split(',')), z.array(z.string())],
    'must be text, or a list of it',
  )
  .transform((secrets) => secrets.map((secret) => secret.trim()))
  .refine(
    (secrets) => secrets.length > 0 && secrets.every(({ length }) => length >= 32),
    'must be at least 32 characters',
  )
  .transform((secrets) => secrets as [string, ...string[]]);

const sourceSchema = z.union(
  [
    z.strictObject({ header: httpToken }),
    z.strictObject({ scheme: httpToken }),
    z.strictObject({ query: httpToken }),
    z.strictObject({ cookie: httpToken }),
    callable<KeyExtractor>(),
  ],
  'must be { header }, { scheme }, { query } or { cookie } with a name, or a function',
);

const lockoutSchema = z.strictObject({
  attempts: z.int().min(1).max(1000).default(3),
  windowSeconds: seconds.default(300),
  lockSeconds: seconds.default(30),
  maxLockSeconds: seconds.default(3600),
  exempt: ranges.default([]),
});

const guardShape = {
  unannotated: z.enum(['authenticated', 'error', 'public']),
  onDenied: z.enum(['null', 'reject', 'log']),
  introspection: z.enum(['authenticated', 'public', 'off', 'scoped']),
};

const optionsSchema = z.strictObject({
  mongodb: urlOr<Connection>(
    /^mongodb(?:\+srv)?:\/\/./,
    'asPromise',
    'must be a mongodb:// URI or a mongoose connection',
  ).optional(),
  redis: urlOr<Redis | Cluster>(
    /^rediss?:\/\/./,
    'defineCommand',
    'must be a redis:// URL or an ioredis client',
  )
    .superRefine((redis, context) => {
      const problem = typeof redis === 'string' ? redisUrlProblem(redis) : null;
      if (problem) context.addIssue(problem);
    })
    .optional(),
  redisPrefix: z
    .string()
    .regex(/^[^{}]*$/, 'must have no braces, which Redis Cluster reads as a hash tag')
    .default('keyscope:'),
  onRedisDown: z.enum(['degrade', 'refuse']).default('degrade'),
  dataDir: z.string().min(1).default('.keyscope'),
  secret: secretSchema.optional(),
  rootKey: foreignKeySchema(32).optional(),

  ...schemaOptionsShape,
  strict: z.boolean().default(false),
  resourceTypes: z.array(idSchema).default([]),
  unannotated: guardShape.unannotated.default('authenticated'),
  onDenied: guardShape.onDenied.default('null'),
  introspection: guardShape.introspection.default('authenticated'),
  roles: z.record(idSchema, scopesSchema).default({}),
  defaultRateLimits: rateLimitsSchema.default(perMinute),
  anonymousRateLimits: rateLimitsSchema.default(perMinute),
  cost: costOptionsSchema.optional(),
  plans: z.record(idSchema, planSchema).default({}),
  defaultPlan: idSchema.optional(),
  keyFormat: keyFormatSchema.prefault({}),
  keyFormats: z.record(idSchema, keyFormatSchema).default({}),
  environments: z.array(environmentSchema).min(1).optional(),

  sources: z
    .array(sourceSchema)
    .min(1)
    .default([{ header: 'X-API-Key' }, { scheme: 'Bearer' }, { scheme: 'ApiKey' }]),
  requireAllSources: z.boolean().default(false),
  staticKeys: z
    .custom<readonly StaticKey[] | StaticKeyProvider>(
      (value) => Array.isArray(value) || typeof value === 'function',
      'must be a list or a function',
    )
    .default([]),
  staticKeysRefreshSeconds: z.number().positive().max(86_400).default(60),
  validateKey: callable<KeyValidator>().optional(),
  identify: callable<Required<UserOptions>['identify']>().optional(),
  trustedOrigins: z.array(originSchema).default([]),
  hooks: z
    .strictObject({
      onSuccess: callable<Required<Hooks>['onSuccess']>(),
      onFailure: callable<Required<Hooks>['onFailure']>(),
      formatRefusal: callable<Required<Hooks>['formatRefusal']>(),
    })
    .partial()
    .default({}),
  realm: z
    .string()
    .regex(/^[ !#-[\]-~]+$/, 'must be printable ASCII with no quote or backslash')
    .default('keyscope'),
  challenge: z.boolean().default(true),

  allowedIps: ranges.default([]),
  trustProxy: ranges.default([]),
  forwardedHeader: httpToken.toLowerCase().default('x-forwarded-for'),
  requireHttps: z.boolean().default(false),
  lockout: z
    .preprocess((value) => (value === false ? null : (value ?? {})), lockoutSchema.nullable())
    .prefault({}),

  webhooks: webhooksSchema,
  retention: z.strictObject({ eventDays: days, usageDays: days }).prefault({}),
  requestLog: z.boolean().default(false),
  logger: z
    .custom<Logger>(
      (value) => hasMethods(value, 'info', 'warn', 'error'),
      'needs info, warn and error methods',
    )
    .optional(),
  now: callable<() => number>().optional(),
});

export type Options = z.output<typeof optionsSchema>;

function assertConsistent<Given extends GuardOptions>(options: Given): Given {
  if (options.strict && options.unannotated === 'public') {
    throw badSetting('unannotated', 'cannot be "public" under strict; mark each open field @public');
  }
  return options;
}

export function parseOptions(given: KeyscopeOptions): Options {
  const options = parseWith(optionsSchema, given, badSetting);
  if (options.mongodb && !options.secret)
    throw badSetting('secret', 'is required with MongoDB; use 32 or more random characters');
  if (options.defaultPlan !== undefined && !Object.hasOwn(options.plans, options.defaultPlan))
    throw badSetting('defaultPlan', 'must be one of plans');
  if (options.onRedisDown === 'refuse' && !options.redis) throw badSetting('onRedisDown', 'needs redis');
  if (options.requireAllSources && options.sources.filter((source) => 'scheme' in source).length > 1) {
    throw badSetting('requireAllSources', 'needs a list of sources with at most one Authorization scheme');
  }
  return assertConsistent(options);
}

export function parseProtectOptions(
  given: ProtectOptions,
  defaults: Required<GuardOptions>,
): Required<GuardOptions> & SchemaOptions & { management: boolean } {
  const schema = z.strictObject({
    ...schemaOptionsShape,
    strict: z.boolean().default(defaults.strict),
    unannotated: guardShape.unannotated.default(defaults.unannotated),
    onDenied: guardShape.onDenied.default(defaults.onDenied),
    introspection: guardShape.introspection.default(defaults.introspection),
    management: z.boolean().default(true),
  });
  return assertConsistent(parseWith(schema, given, badSetting));
}

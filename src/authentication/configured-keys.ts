import { z } from 'zod';
import type { ResourceRestriction } from '../access/resources.js';
import { badSetting, outage, parseWith } from '../errors.js';
import { type ApiKey, toDate } from '../keys/api-key.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { hashKey } from '../keys/format.js';
import { distinct, foreignKeySchema, idSchema, rightsShape } from '../keys/inputs.js';
import { ownGrant, type RateLimit } from '../keys/record.js';
import { describeError, type Logger } from '../logger.js';
import type { MaybePromise } from '../maybe-promise.js';
import { callHost } from '../host-code.js';
import { type Caller, createAuth } from './caller.js';

interface ConfiguredRights {
  ownerId?: string | null;
  scopes?: readonly string[];
  roles?: readonly string[];
  resources?: readonly ResourceRestriction[];
  allowedFields?: readonly string[];
  allowedIps?: readonly string[];
  /** Default: the server's. Empty is unlimited. */
  rateLimits?: readonly RateLimit[];
  expiresAt?: Date | string | null;
  metadata?: Record<string, unknown>;
  signingSecret?: string;
  requireSignature?: boolean;
}

/** A key that lives in the configuration. Its id is `static:<name>`. */
export interface StaticKey extends ConfiguredRights {
  name: string;
  /** 16 characters or more. */
  key: string;
}

/** What the host's `validateKey` says of a key from its own store. Its id becomes `external:<id>`. */
export interface ValidatedKey extends ConfiguredRights {
  /** Keys with one id share a rate limit. Default: derived from the key. */
  id?: string;
  name?: string;
  claims?: Record<string, unknown>;
}

export type StaticKeyProvider = () => MaybePromise<readonly StaticKey[]>;
export type KeyValidator = (key: string) => MaybePromise<ValidatedKey | null | undefined | false>;

export interface ConfiguredKeyOptions {
  readonly rootKey?: string | undefined;
  readonly staticKeys: readonly StaticKey[] | StaticKeyProvider;
  readonly staticKeysRefreshSeconds: number;
  readonly validateKey?: KeyValidator | undefined;
}

type Dependencies = Pick<KeyDependencies, 'roles' | 'defaultRateLimits' | 'now'>;

const rightsSchema = z.strictObject({
  ...rightsShape,
  ownerId: idSchema.nullish(),
  signingSecret: z.string().min(16).optional(),
});
const staticKeysSchema = z.array(rightsSchema.extend({ name: idSchema, key: foreignKeySchema(16) }));
const validatedSchema = rightsSchema.extend({
  id: idSchema.optional(),
  name: idSchema.optional(),
  claims: z.record(z.string(), z.unknown()).optional(),
});

const provider = 'The provider of static keys';

function toCaller(
  deps: Dependencies,
  kind: 'static' | 'external',
  id: string,
  given: z.output<typeof validatedSchema>,
  setting: string,
): Caller {
  if (given.roles?.some((role) => !deps.roles.has(role))) {
    throw badSetting(`${setting}.roles`, 'the configuration names no such role');
  }
  if (given.requireSignature && !given.signingSecret)
    throw badSetting(setting, 'requireSignature needs a signingSecret');
  const rights = {
    ownerId: given.ownerId ?? null,
    scopes: given.scopes ?? [],
    roles: given.roles ?? [],
    resources: given.resources ?? [],
    allowedFields: given.allowedFields ?? [],
    allowedIps: given.allowedIps ?? [],
    requireSignature: given.requireSignature ?? false,
  };
  const keyId = `${kind}:${id}`;
  const key: ApiKey = {
    ...rights,
    id: keyId,
    name: given.name ?? id,
    hint: keyId,
    environment: kind,
    parentId: null,
    status: 'ACTIVE',
    revision: 0,
    rateLimits: given.rateLimits ?? deps.defaultRateLimits,
    credits: null,
    metadata: given.metadata ? (JSON.parse(given.metadata) as Record<string, unknown>) : null,
    createdAt: new Date(deps.now()),
    rotatedAt: null,
    graceEndsAt: null,
    expiresAt: toDate(given.expiresAt ?? null),
    revokedAt: null,
    lastUsedAt: null,
  };
  const grant = ownGrant({ ...rights, expiresAt: given.expiresAt }, deps.roles);
  return {
    kind: 'configured',
    key,
    grant,
    family: `${kind}:${encodeURIComponent(id)}`,
    credits: null,
    auth: createAuth(key, grant, given.claims ?? null),
    pair: null,
    claimedTypes: [],
    stopped: null,
    signingSecret: () => given.signingSecret ?? null,
  };
}

/** Keys that are not in the store: the root key, static keys, and those that the host's validator accepts. */
export class ConfiguredKeys {
  readonly #deps: Dependencies;
  readonly #options: ConfiguredKeyOptions;
  readonly #logger: Logger;
  /** By hash, so the time of a lookup tells nothing of a key's text. */
  #byHash = new Map<string, Caller>();
  #providerFailed = false;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(deps: Dependencies, options: ConfiguredKeyOptions, logger: Logger) {
    this.#deps = deps;
    this.#options = options;
    this.#logger = logger;
  }

  async start(): Promise<void> {
    await this.#load();
    if (typeof this.#options.staticKeys === 'function') this.#schedule();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  /** While the provider fails, its keys may have been withdrawn, so they get an outage and not an admission. */
  findStatic(hash: string): Caller | undefined {
    const caller = this.#byHash.get(hash);
    if (caller && this.#providerFailed && hash !== hashKey(this.#options.rootKey ?? '')) {
      throw outage(provider);
    }
    return caller;
  }

  async validate(text: string, hash: string): Promise<Caller | null> {
    const result = await callHost('The key validator', () => this.#options.validateKey?.(text));
    if (!result) return null;
    try {
      const given = parseWith(validatedSchema, result, badSetting, ['validateKey']);
      return toCaller(this.#deps, 'external', given.id ?? hashKey(hash).slice(0, 16), given, 'validateKey');
    } catch (error) {
      throw outage('The key validator', error);
    }
  }

  #schedule(): void {
    if (this.#stopped) return;
    const seconds = Math.min(this.#options.staticKeysRefreshSeconds, this.#providerFailed ? 2 : Infinity);
    this.#timer = setTimeout(() => {
      void this.#load()
        .catch((error: unknown) => {
          this.#providerFailed = true;
          this.#logger.error({ error: describeError(error) }, 'Static keys could not be refreshed');
        })
        .finally(() => this.#schedule());
    }, seconds * 1000).unref();
  }

  async #load(): Promise<void> {
    const { rootKey, staticKeys } = this.#options;
    const provided = typeof staticKeys === 'function' ? await callHost(provider, staticKeys) : staticKeys;
    const keys = parseWith(staticKeysSchema, provided, badSetting, ['staticKeys']);
    if (rootKey) keys.push({ name: 'root', key: rootKey, scopes: ['*'], rateLimits: [] });
    if (!distinct(keys.map(({ name }) => name)) || !distinct(keys.map(({ key }) => key))) {
      throw badSetting('staticKeys', 'each needs a name and a key of its own; the root key is named "root"');
    }
    this.#byHash = new Map(
      keys.map((given, index) => [
        hashKey(given.key),
        toCaller(this.#deps, 'static', given.name, given, `staticKeys.${index}`),
      ]),
    );
    this.#providerFailed = false;
  }
}

import { z } from 'zod';
import type { ResourceRestriction } from '../access/resources.js';
import { badSetting, outage, parseWith } from '../errors.js';
import { callHost } from '../host-code.js';
import { hashKey } from '../keys/format.js';
import { distinct, foreignKeySchema, idSchema } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { describeError, type Logger } from '../logger.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { Caller } from './caller.js';
import { describedCaller, type DescribedCallerDependencies, descriptionSchema } from './described-caller.js';

interface ConfiguredRights {
  ownerId?: string | null;
  scopes?: readonly string[];
  roles?: readonly string[];
  resources?: readonly ResourceRestriction[];
  allowedFields?: readonly string[];
  allowedIps?: readonly string[];
  /** Default: the server's. Empty is unlimited. */
  rateLimits?: readonly RateLimit[];
  costLimits?: readonly RateLimit[];
  maxCost?: number;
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

const staticKeysSchema = z.array(
  descriptionSchema.omit({ id: true, claims: true }).extend({ name: idSchema, key: foreignKeySchema(16) }),
);

const provider = 'The provider of static keys';

/** Keys that are not in the store: the root key, static keys, and those that the host's validator accepts. */
export class ConfiguredKeys {
  readonly #deps: DescribedCallerDependencies;
  readonly #options: ConfiguredKeyOptions;
  readonly #logger: Logger;
  /** By hash, so the time of a lookup tells nothing of a key's text. */
  #byHash = new Map<string, Caller>();
  #providerFailed = false;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(deps: DescribedCallerDependencies, options: ConfiguredKeyOptions, logger: Logger) {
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
      const given = parseWith(descriptionSchema, result, badSetting, ['validateKey']);
      return describedCaller(
        this.#deps,
        'external',
        given.id ?? hashKey(hash).slice(0, 16),
        given,
        'validateKey',
      );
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
    if (rootKey) keys.push({ name: 'root', key: rootKey, scopes: ['*'], rateLimits: [], costLimits: [] });
    if (!distinct(keys.map(({ name }) => name)) || !distinct(keys.map(({ key }) => key))) {
      throw badSetting('staticKeys', 'each needs a name and a key of its own; the root key is named "root"');
    }
    this.#byHash = new Map(
      keys.map((given, index) => [
        hashKey(given.key),
        describedCaller(this.#deps, 'static', given.name, given, `staticKeys.${index}`),
      ]),
    );
    this.#providerFailed = false;
  }
}

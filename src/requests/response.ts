import { validateHeaderName, validateHeaderValue } from 'node:http';
import { z } from 'zod';
import { refusalStatus } from '../errors.js';
import { errorKind, type Logger } from '../logger.js';
import type { MaybePromise } from '../maybe-promise.js';
import { callHost } from '../host-code.js';
import type { RateLimitStatus } from '../budget/bill.js';
import type { Refusal } from '../refusal.js';
import type { HttpRequest } from '../authentication/request.js';
import { describeSource, type KeySource } from '../authentication/sources.js';
import type { Visit } from '../authentication/visit.js';
import { redactCredentials } from '../keys/format.js';
import { redactData } from './redaction.js';

/** What the `formatRefusal` hook may change. A refusal stays one: the status must be 400 to 599. */
export interface RefusalFormat {
  status?: number;
  message?: string;
  headers?: Record<string, string>;
  extensions?: Record<string, unknown>;
}

export type RefusalFormatter = (
  refusal: Refusal,
  request: HttpRequest,
) => MaybePromise<RefusalFormat | undefined | void>;

/** A refusal as HTTP carries it. */
export interface RefusalResponse {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly error: { readonly message: string; readonly extensions: Record<string, unknown> };
}

export interface ResponseOptions {
  readonly sources: readonly KeySource[];
  readonly realm: string;
  readonly challenge: boolean;
  readonly hooks: { readonly formatRefusal?: RefusalFormatter | undefined };
}

const formatSchema = z
  .strictObject({
    status: z.int().min(400).max(599),
    message: z.string(),
    headers: z.record(z.string(), z.string()),
    extensions: z.record(z.string(), z.unknown()),
  })
  .partial();

/** The headers of any answer to a request that Keyscope has seen. */
export function answerHeaders(rateLimit: RateLimitStatus | null, noStore: boolean): Record<string, string> {
  const headers: Record<string, string> = noStore ? { 'cache-control': 'no-store' } : {};
  if (rateLimit) {
    headers['x-ratelimit-limit'] = String(rateLimit.limit);
    headers['x-ratelimit-remaining'] = String(rateLimit.remaining);
    headers['x-ratelimit-reset'] = String(Math.ceil(rateLimit.resetAt.getTime() / 1000));
  }
  return headers;
}

function challengeFor(source: KeySource, realm: string): string[] {
  if (typeof source === 'function') return [];
  if ('scheme' in source) return [`${source.scheme} realm="${realm}"`];
  return Object.entries(source).map(
    ([place, name]) => `ApiKey realm="${realm}", in="${place}", key_name="${name}"`,
  );
}

export class Responder {
  /** Tells a caller with no key where to put one. */
  readonly whereKeysGo: string;
  readonly #challenge: string | null;
  readonly #format: RefusalFormatter | undefined;
  readonly #logger: Logger;

  constructor({ sources, realm, challenge, hooks }: ResponseOptions, logger: Logger) {
    const challenges = sources.flatMap((source) => challengeFor(source, realm));
    this.#challenge = challenge ? challenges.join(', ') || `ApiKey realm="${realm}"` : null;
    this.whereKeysGo = `Send it in ${sources.slice(0, 2).map(describeSource).join(' or ')}.`;
    this.#format = hooks.formatRefusal;
    this.#logger = logger;
  }

  async respond(
    refusal: Refusal,
    rateLimit: RateLimitStatus | null,
    request: HttpRequest,
    { credential }: Visit,
  ): Promise<RefusalResponse> {
    const { message, ...extensions } = refusal;
    const status = refusalStatus[refusal.code];
    const headers = answerHeaders(rateLimit, true);
    if (status === 401 && this.#challenge) headers['www-authenticate'] = this.#challenge;
    if (refusal.retryAfterSeconds !== undefined) headers['retry-after'] = String(refusal.retryAfterSeconds);
    const custom = redactData(await this.#customize(refusal, request), (text) =>
      redactCredentials(text, credential),
    );
    for (const [name, value] of Object.entries(custom.headers ?? {})) headers[name.toLowerCase()] = value;
    return {
      status: custom.status ?? status,
      headers,
      error: { message: custom.message ?? message, extensions: { ...extensions, ...custom.extensions } },
    };
  }

  /** If the hook fails, the refusal goes out as it was. */
  async #customize(refusal: Refusal, request: HttpRequest): Promise<RefusalFormat> {
    if (!this.#format) return {};
    try {
      const given = await callHost('The formatRefusal hook', () => this.#format?.({ ...refusal }, request));
      const custom = formatSchema.parse(given ?? {});
      for (const [name, value] of Object.entries(custom.headers ?? {})) {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      }
      return custom;
    } catch (error) {
      this.#logger.error({ error: errorKind(error) }, 'The formatRefusal hook failed');
      return {};
    }
  }
}

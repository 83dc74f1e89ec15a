import { hash } from 'node:crypto';
import { z } from 'zod';
import { covers } from '../access/scopes.js';
import { changesAndWarnings, eventTypes } from '../activity/event-types.js';
import { distinct } from '../keys/inputs.js';

export interface WebhookOptions {
  url: string;
  /** `whsec_` and base64. While it rotates, a list: each signs. */
  secret: string | readonly string[];
  /** Types of event, or patterns such as `key.*`. Default: every change and warning. */
  events?: readonly string[];
}

/** Where events go. Its URL may hold a token, so only `origin` is ever shown, and only `id` is stored. */
export interface Receiver {
  readonly id: string;
  readonly url: string;
  readonly origin: string;
  readonly keys: readonly Buffer[];
  readonly events: readonly string[];
}

const urlSchema = z
  .string('must be an http:// or https:// URL')
  .transform((text) => URL.parse(text.trim()))
  .refine((url) => url !== null && /^https?:$/.test(url.protocol), {
    error: 'must be an http:// or https:// URL',
    abort: true,
  })
  .transform((url) => url as URL)
  .refine(({ username, password }) => !username && !password, 'must have no user name or password');

const secretProblem =
  'must be whsec_ and 24 or more random bytes in base64, as from: echo whsec_$(openssl rand -base64 32)';
const keySchema = z
  .string(secretProblem)
  .trim()
  .regex(/^whsec_[A-Za-z0-9+/]{32,}={0,2}$/, secretProblem)
  .transform((secret) => Buffer.from(secret.slice('whsec_'.length), 'base64'));

const patternSchema = z
  .string()
  .refine(
    (pattern) => /^(?:\*|\w+\.(?:\w+|\*))$/.test(pattern) && eventTypes.some((type) => covers(pattern, type)),
    'must be a type of event such as key.revoked, or a pattern such as key.*',
  );

const receiverSchema = z
  .strictObject({
    url: urlSchema,
    secret: z.preprocess((secret) => [secret].flat(), z.array(keySchema).min(1, secretProblem)),
    events: z.array(patternSchema).min(1, 'must not be empty').default(changesAndWarnings),
  })
  .transform(({ url: { href, origin }, secret: keys, events }): Receiver => ({
    id: hash('sha256', href).slice(0, 16),
    url: href,
    origin,
    keys,
    events,
  }));

export const webhooksSchema = z
  .array(receiverSchema, 'must be a list of { url, secret }')
  .refine((receivers) => distinct(receivers.map(({ id }) => id)), 'each url may appear only once')
  .default([]);

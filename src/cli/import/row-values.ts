/** From one row's values to an input of `importApiKeys`. A value is text from CSV, or anything from JSON. */
import { type DateStyle, readDate } from '../dates.js';
import { at, Failure } from '../failure.js';
import * as notation from '../notation.js';
import {
  booleanOf,
  countOf,
  flagTextOf,
  idOf,
  jsonOf,
  listOf,
  namesOf,
  ownerOf,
  textOf,
  wordsOf,
} from './cells.js';
import { type Column, column, type Values } from './columns.js';
import type { Secret } from './secret.js';

export type ImportInput = Secret & { settings: ReturnType<typeof readSettings> };

export interface Reading {
  readonly dates: DateStyle;
  readonly toScopes: (permissions: string[]) => string[];
}

/** Any further property could be a restriction. */
function objectWith(item: unknown, ...names: string[]): Record<string, unknown> {
  if (
    notation.isObject(item) &&
    Object.keys(item).length === names.length &&
    names.every((name) => name in item)
  )
    return item;
  throw new Failure(`each item must be an object with ${names.join(' and ')}, and nothing else`);
}

function rateLimitOf(item: unknown): notation.RateLimit {
  const { limit, windowSeconds } = objectWith(item, 'limit', 'windowSeconds');
  return { limit: countOf(limit), windowSeconds: countOf(windowSeconds) };
}

export function rateLimitsIn(values: Values, name: Column = 'rateLimits'): notation.RateLimit[] | undefined {
  return column(values, name, (value) => listOf(value, notation.readRateLimits, rateLimitOf));
}

function resourceOf(item: unknown): notation.Resource {
  const { type, ids } = objectWith(item, 'type', 'ids');
  return { type: idOf(type), ids: [ids].flat().map(idOf) };
}

function readCredits(values: Values): object | undefined {
  const remaining = column(values, 'credits', countOf);
  const refillAmount = column(values, 'refillAmount', countOf);
  const refillInterval = column(values, 'refillInterval', (value) =>
    notation.readRefillInterval(textOf(value)),
  );
  if (remaining !== undefined) return { remaining, refillAmount, refillInterval };
  if (refillAmount !== undefined || refillInterval) throw new Failure('credits: a refill needs a balance');
  return undefined;
}

function readExpiry(values: Values, dates: DateStyle): string | undefined {
  const text = column(values, 'expiresAt', textOf);
  if (text === '-infinity') return new Date(0).toISOString();
  return text === undefined || /^(?:never|infinity)$/i.test(text)
    ? undefined
    : at('expiresAt', () => readDate(text, dates));
}

function readSettings(
  values: Values,
  { dates, toScopes }: Reading,
): { name: string; ownerId?: string; scopes?: string[]; expiresAt?: string } & Record<string, unknown> {
  const name = column(values, 'name', textOf) ?? 'Imported key';
  return {
    // A search must find the name as it is typed.
    name: name.normalize().replaceAll('\u00a0', ' '),
    ownerId: column(values, 'ownerId', ownerOf),
    environment: column(values, 'environment', textOf),
    format: column(values, 'format', textOf),
    scopes: column(values, 'scopes', (value) => toScopes(wordsOf(value))),
    roles: column(values, 'roles', namesOf),
    resources: column(values, 'resources', (value) => listOf(value, notation.readResources, resourceOf)),
    allowedFields: column(values, 'allowedFields', wordsOf),
    allowedIps: column(values, 'allowedIps', wordsOf),
    requireSignature: column(values, 'requireSignature', booleanOf),
    rateLimits: rateLimitsIn(values),
    costLimits: rateLimitsIn(values, 'costLimits'),
    maxCost: column(values, 'maxCost', countOf),
    credits: readCredits(values),
    metadata: column(values, 'metadata', (value) => notation.asMetadata(jsonOf(value))),
    expiresAt: readExpiry(values, dates),
  };
}

/** A flag or a time. Tables write "never" as zero, false, a date of zeros or infinity. */
function isMarked(value: unknown): boolean {
  const text = flagTextOf(value);
  if (/^(?:0|false|f|no|n|never|infinity|0000-00-00(?:[ T]00:00:00(?:\.0+)?Z?)?)$/i.test(text)) return false;
  if (/^(?:true|t|yes|y|x|revoked|deleted|disabled|-infinity)$/i.test(text) || /[1-9]/.test(text))
    return true;
  throw new Failure('must be a time, true or false');
}

/** Why the row's key has stopped working, if it has. An import would bring it back to life. */
export function findInactivity(values: Values, dates: DateStyle): string | null {
  const status = column(values, 'status', textOf)?.toLowerCase() ?? 'active';
  if (/^(?:inactive|disabled|expired|revoked|suspended|deleted)$/.test(status)) return `the key is ${status}`;
  if (status !== 'active' && status !== 'enabled')
    throw new Failure('status: must be active, disabled, expired or revoked');
  if (column(values, 'enabled', booleanOf) === false) return 'the key is disabled';
  if (column(values, 'revokedAt', (marks) => [marks].flat().some(isMarked))) return 'the key is revoked';
  const expiresAt = readExpiry(values, dates);
  return expiresAt !== undefined && Date.parse(expiresAt) <= Date.now() ? 'the key has expired' : null;
}

export function toInput(values: Values, secret: Secret, reading: Reading): ImportInput {
  const settings = readSettings(values, reading);
  const given = textOf(values.key ?? values.sha256 ?? values.sha512);
  if (JSON.stringify(settings).includes(JSON.stringify(given).slice(1, -1)))
    throw new Failure("another column holds the key's text or hash too, and would be stored as it is");
  return { ...secret, settings };
}

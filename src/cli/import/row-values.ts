/** From one row's values to an input of `importApiKeys`. A value is text from CSV, or anything from JSON. */
import { parseWith } from '../../errors.js';
import { hashKey } from '../../keys/format.js';
import { importSchema } from '../../keys/inputs.js';
import { type DateStyle, readDate } from '../dates.js';
import { at, Failure } from '../failure.js';
import * as notation from '../notation.js';
import type { Column } from './columns.js';

export type Values = Partial<Record<Column, unknown>>;
export type ImportInput = { sha256: string; settings: ReturnType<typeof readSettings> };

function textOf(value: unknown): string {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    throw new Failure('is a number too long for JSON to keep its digits; put it in quotes');
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean')
    throw new Failure('must be a single value');
  const text = String(value).trim();
  if (/^#(?:N\/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV\/0|SPILL)!|#+)$/.test(text))
    throw new Failure("holds a spreadsheet's error");
  return text;
}

/** Ids compare as text, so they are not tidied. */
function idOf(value: unknown): string {
  const text = textOf(value);
  if (/^\d(?:[.,]\d+)?E\+\d+$/.test(text))
    throw new Failure('was rounded by a spreadsheet; format the column as text and fill it again');
  return text;
}

/** A list, JSON text of one, or text in the setting's own notation. */
function listOf<T>(value: unknown, fromText: (text: string) => T[], fromItem: (item: unknown) => T): T[] {
  const given =
    typeof value === 'string' && /^\s*(?:\[|\{\s*")/.test(value) ? notation.readJson(value) : value;
  if (Array.isArray(given)) return given.map(fromItem);
  return notation.isObject(given) ? [fromItem(given)] : fromText(textOf(given));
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

const countOf = (value: unknown): number => notation.readCount(textOf(value));
const booleanOf = (value: unknown): boolean => notation.readBoolean(textOf(value));
const wordsOf = (value: unknown): string[] => listOf(value, notation.readWords, textOf);

function rateLimitOf(item: unknown): notation.RateLimit {
  const { limit, windowSeconds } = objectWith(item, 'limit', 'windowSeconds');
  return { limit: countOf(limit), windowSeconds: countOf(windowSeconds) };
}

function resourceOf(item: unknown): notation.Resource {
  const { type, ids } = objectWith(item, 'type', 'ids');
  return { type: idOf(type), ids: [ids].flat().map(idOf) };
}

function column<T>(values: Values, name: Column, read: (value: unknown) => T): T | undefined {
  return values[name] === undefined ? undefined : at(name, () => read(values[name]));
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
  return text === undefined || /^never$/i.test(text)
    ? undefined
    : at('expiresAt', () => readDate(text, dates));
}

function readSettings(
  values: Values,
  dates: DateStyle,
): { name: string; ownerId?: string; scopes?: string[]; expiresAt?: string } & Record<string, unknown> {
  const name = column(values, 'name', textOf);
  if (name === undefined) throw new Failure('name: must not be empty');
  return {
    // A search must find the name as it is typed.
    name: name.normalize().replaceAll('\u00a0', ' '),
    ownerId: column(values, 'ownerId', idOf),
    environment: column(values, 'environment', textOf),
    format: column(values, 'format', textOf),
    scopes: column(values, 'scopes', wordsOf),
    roles: column(values, 'roles', (value) => listOf(value, notation.readNames, textOf)),
    resources: column(values, 'resources', (value) => listOf(value, notation.readResources, resourceOf)),
    allowedFields: column(values, 'allowedFields', wordsOf),
    allowedIps: column(values, 'allowedIps', wordsOf),
    requireSignature: column(values, 'requireSignature', booleanOf),
    rateLimits: column(values, 'rateLimits', (value) => listOf(value, notation.readRateLimits, rateLimitOf)),
    credits: readCredits(values),
    metadata: column(values, 'metadata', (value) =>
      notation.asMetadata(typeof value === 'string' ? notation.readJson(value) : value),
    ),
    expiresAt: readExpiry(values, dates),
  };
}

/** Why the row's key has stopped working, if it has. An import would bring it back to life. */
export function findInactivity(values: Values, dates: DateStyle): string | null {
  const status = column(values, 'status', textOf)?.toLowerCase() ?? 'active';
  if (/^(?:inactive|disabled|expired|revoked|suspended|deleted)$/.test(status)) return `the key is ${status}`;
  if (status !== 'active' && status !== 'enabled')
    throw new Failure('status: must be active, disabled, expired or revoked');
  if (column(values, 'enabled', booleanOf) === false) return 'the key is disabled';
  if (values.revokedAt !== undefined) return 'the key is revoked';
  const expiresAt = readExpiry(values, dates);
  return expiresAt !== undefined && Date.parse(expiresAt) <= Date.now() ? 'the key has expired' : null;
}

/** The key's text is checked by the server's own rules, and only its hash is kept. */
export function toInput(values: Values, dates: DateStyle): ImportInput {
  if (values.key === undefined && values.sha256 === undefined)
    throw new Failure('has no key or sha256; remove it if it is a total or a note');
  const given = { key: column(values, 'key', idOf), sha256: column(values, 'sha256', idOf), settings: null };
  const { key, sha256 } = parseWith(
    importSchema,
    given,
    (input, problem) => new Failure(input === 'input' ? problem : `${input}: ${problem}`),
  );
  const settings = readSettings(values, dates);
  if (key && JSON.stringify(settings).includes(JSON.stringify(key).slice(1, -1)))
    throw new Failure("another column holds the key's text too, and would be stored as it is");
  return { sha256: sha256 ?? hashKey(key ?? ''), settings };
}

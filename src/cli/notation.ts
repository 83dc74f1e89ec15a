/** How values are written, in flags and in the cells of a file alike. */
import { readDate } from './dates.js';
import { Failure } from './failure.js';

export interface RateLimit {
  readonly limit: number;
  readonly windowSeconds: number;
}

export interface Resource {
  readonly type: string;
  readonly ids: readonly string[];
}

const maxInt = 2 ** 31 - 1;
const units = [
  { seconds: 365 * 86_400, names: /^(?:y|years?)$/ },
  { seconds: 7 * 86_400, names: /^(?:w|weeks?)$/ },
  { seconds: 86_400, names: /^(?:d|days?)$/ },
  { seconds: 3600, names: /^(?:h|hrs?|hours?)$/ },
  { seconds: 60, names: /^(?:m|mins?|minutes?)$/ },
  { seconds: 1, names: /^(?:s|secs?|seconds?)$/ },
];

/** Seconds. `1M` is refused, since it may mean a month. */
export function readDuration(text: string): number {
  if (text === '0') return 0;
  const [, amount, name = ''] = /^(\d+) ?([A-Za-z]+)$/.exec(text) ?? [];
  const unit = units.find(({ names }) => name !== 'M' && names.test(name.toLowerCase()));
  if (!unit) throw new Failure('must be a duration such as 30s, 15m, 12h, 90d, 2w or 1y');
  if (Number(amount) * unit.seconds > maxInt) throw new Failure('is too long');
  return Number(amount) * unit.seconds;
}

/** A date, or a duration from now in the given direction. */
export function readMoment(text: string, direction: 'ago' | 'ahead'): string {
  if (!/^(?:\d{1,4}|\d+ ?[A-Za-z]+)$/.test(text)) return readDate(text);
  return new Date(Date.now() + (direction === 'ago' ? -1000 : 1000) * readDuration(text)).toISOString();
}

export function readCount(given: string): number {
  const text = given.normalize('NFKC');
  if (/^[1-9]\d{0,2}\.\d{3}$/.test(text))
    throw new Failure('has a point that could mark thousands or decimals; write digits only');
  const isGrouped = /^[1-9]\d{0,2}([,. '_])\d{3}(?:\1\d{3})*$/.test(text);
  const plain = isGrouped ? text.replace(/\D/g, '') : text.replace(',', '.');
  const count = /^\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  if (!Number.isInteger(count) || count > maxInt)
    throw new Failure('must be a whole number from 0 to 2147483647');
  return count;
}

export function readBoolean(text: string): boolean {
  if (!/^(?:true|t|yes|y|1|false|f|no|n|0)$/i.test(text)) throw new Failure('must be true or false');
  return /^[ty1]/i.test(text);
}

function split(text: string, separator: RegExp): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

/** Names that may hold spaces, such as roles. */
export const readNames = (text: string): string[] => split(text, /[,;|\n]/);

export const readWords = (text: string): string[] => split(text, /[\s,;|]/);

/** `100/1m 5000/day`, or `unlimited`. */
export function readRateLimits(text: string): RateLimit[] {
  if (/^unlimited$/i.test(text)) return [];
  // A comma between digits may mark thousands, so it does not part two limits.
  const items = split(text.replace(/ *\/ *| per /gi, '/'), /[;|\n]|(?<=[a-z])[\s,]+/i);
  return (items.length > 0 ? items : ['']).map((item) => {
    const [, limit, amount, unit] = /^([^/]+)\/(\d*) ?([a-z]+)$/i.exec(item) ?? [];
    if (!limit) throw new Failure('must look like 100/1m or 5000/day, or be "unlimited"');
    return { limit: readCount(limit), windowSeconds: readDuration(`${amount || 1}${unit}`) };
  });
}

/** `project=1,2; team=*`. With nothing after `=`, no id of that type is allowed. */
export function readResources(text: string): Resource[] {
  const entries = split(text, /[;|\n]/);
  return (entries.length > 0 ? entries : ['']).map((entry) => {
    const [, type, list = ''] = /^([^\s=]+)\s*=([^=]*)$/.exec(entry) ?? [];
    const ids = split(list, /,/);
    if (!type || ids.some((id) => /\s/.test(id))) throw new Failure('must look like project=1,2; team=7');
    return { type, ids };
  });
}

export function showResources(resources: readonly Resource[]): string {
  return resources.map(({ type, ids }) => `${type}=${ids.join(',')}`).join('; ');
}

export function readRefillInterval(text: string): 'DAY' | 'MONTH' {
  if (!/^(?:day|daily|month|monthly)$/i.test(text)) throw new Failure('must be day or month');
  return /^d/i.test(text) ? 'DAY' : 'MONTH';
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Failure('is not valid JSON');
  }
}

export function asMetadata(value: unknown): Record<string, unknown> {
  if (!isObject(value)) throw new Failure('must be a JSON object');
  return value;
}

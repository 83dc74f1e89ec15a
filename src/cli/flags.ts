/** From the text of flags to the inputs of the management API. */
import { at, Failure } from './failure.js';
import { idNamedBy } from '../access/hint.js';
import * as notation from './notation.js';

export interface SettingFlags {
  readonly name?: string;
  readonly scopes?: string[];
  readonly roles?: string[];
  readonly resources?: string[];
  readonly allowedFields?: string[];
  readonly allowedIps?: string[];
  readonly requireSignature?: boolean;
  readonly rateLimits?: string[];
  readonly costLimits?: string[];
  readonly maxCost?: string;
  readonly credits?: string;
  readonly refill?: string;
  readonly metadata?: string;
  readonly expires?: string;
}

export interface FilterFlags {
  readonly owner?: string;
  readonly createdBy?: string;
  readonly parent?: string;
  readonly status?: string;
  readonly environment?: string;
  readonly scope?: string;
  readonly search?: string;
  readonly expiresWithin?: string;
  readonly unusedFor?: string;
  readonly notRotatedFor?: string;
}

export interface PageFlags {
  readonly limit: string;
  readonly all?: boolean;
}

export interface PeriodFlags {
  readonly since?: string;
  readonly until?: string;
}

/** Reads a flag if it was given. The repeats of one count as lines of one value. */
export function flag<T>(
  name: string,
  given: string | string[] | undefined,
  read: (text: string) => T,
): T | undefined {
  return given === undefined ? undefined : at(name, () => read([given].flat().join('\n').trim()));
}

const ago = (text: string): string => notation.readMoment(text, 'ago');
const ahead = (text: string): string => notation.readMoment(text, 'ahead');

function readRefill(text: string): object {
  const [, amount, interval = ''] = /^(.+)\/(.+)$/.exec(text) ?? [];
  if (!amount) throw new Failure('must look like 1000/day or 1000/month');
  return { refillAmount: notation.readCount(amount), refillInterval: notation.readRefillInterval(interval) };
}

/** With no `remaining`, an update keeps the balance. */
function readCredits({ credits, refill }: SettingFlags): object | undefined {
  if (credits === undefined && refill === undefined) return undefined;
  return {
    remaining: flag('--credits', credits, notation.readCount),
    ...flag('--refill', refill, readRefill),
  };
}

/** A setting that no flag names is undefined. */
export function readSettings(flags: SettingFlags): Record<string, unknown> {
  return {
    name: flags.name,
    scopes: flag('--scopes', flags.scopes, notation.readWords),
    roles: flag('--roles', flags.roles, notation.readNames),
    resources: flag('--resources', flags.resources, notation.readResources),
    allowedFields: flag('--allowed-fields', flags.allowedFields, notation.readWords),
    allowedIps: flag('--allowed-ips', flags.allowedIps, notation.readWords),
    requireSignature: flags.requireSignature,
    rateLimits: flag('--rate-limits', flags.rateLimits, notation.readRateLimits),
    costLimits: flag('--cost-limits', flags.costLimits, notation.readRateLimits),
    maxCost: flag('--max-cost', flags.maxCost, notation.readCount),
    credits: readCredits(flags),
    metadata: flag('--metadata', flags.metadata, (text) => notation.asMetadata(notation.readJson(text))),
    expiresAt: flag('--expires', flags.expires, (text) => (/^never$/i.test(text) ? null : ahead(text))),
  };
}

/** An update either changes settings or adds credits: they are two mutations, and one could succeed without the other. */
export function readAddedCredits(
  given: string | undefined,
  hasChanges: boolean,
  command: 'keys' | 'owners',
): number | undefined {
  const by = flag('--add-credits', given, (text) =>
    text.startsWith('-') ? -notation.readCount(text.slice(1)) : notation.readCount(text),
  );
  if (!hasChanges && by === undefined)
    throw new Failure(`Nothing to change. See: keyscope ${command} update --help`);
  if (hasChanges && by !== undefined) throw new Failure('--add-credits: use it with no other change');
  return by;
}

function readStatus(text: string): string {
  if (!/^(?:active|disabled|expired|revoked)$/i.test(text))
    throw new Failure('must be active, disabled, expired or revoked');
  return text.toUpperCase();
}

export function readFilter(flags: FilterFlags): object {
  return {
    ownerId: flags.owner,
    createdBy: flags.createdBy,
    parentId: flag('--parent', flags.parent, readId),
    status: flag('--status', flags.status, readStatus),
    environment: flags.environment,
    scope: flags.scope,
    search: flags.search,
    expiresBefore: flag('--expires-within', flags.expiresWithin, ahead),
    unusedSince: flag('--unused-for', flags.unusedFor, ago),
    notRotatedSince: flag('--not-rotated-for', flags.notRotatedFor, ago),
  };
}

export function readPeriod({ since, until }: PeriodFlags): Record<string, string | undefined> {
  return { since: flag('--since', since, ago), until: flag('--until', until, ago) };
}

export function readLimit({ limit, all }: PageFlags): number {
  if (!/^[1-9]\d*$/.test(limit)) throw new Failure('--limit: must be a whole number above 0');
  return all ? Infinity : Number(limit);
}

/** An id or a hint. Anything else could be a key, so it is neither sent nor repeated. */
export function readId(text: string): string {
  const id = idNamedBy(text.trim());
  if (id !== null) return id;
  throw new Failure(
    "That is not a key's id or hint; keyscope keys list shows ids. To revoke a key by its text, use: keyscope keys revoke --stdin",
  );
}

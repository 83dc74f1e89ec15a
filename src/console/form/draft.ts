import type { NamedRights } from '../../access/catalogue.js';
import { Problem } from '../api/transport.js';
import type { Budget, Key, RateLimit, Variables } from '../api/types.js';
import { isStored } from '../rights.js';
import { unitOf } from '../wording.js';

export type LimitMode = 'default' | 'custom' | 'unlimited';
export type LimitRows = readonly {
  readonly limit: string;
  readonly span: string;
  readonly unitSeconds: number;
}[];

/** The settings that keys and owners both have, as they are being typed. */
export interface BudgetDraft {
  readonly rateMode: LimitMode;
  readonly rateLimits: LimitRows;
  readonly costMode: LimitMode;
  readonly costLimits: LimitRows;
  readonly maxCost: string;
  readonly isMetered: boolean;
  readonly remaining: string;
  readonly refillAmount: string;
  readonly refillInterval: '' | 'DAY' | 'MONTH';
  readonly metadata: string;
}

export interface Draft extends BudgetDraft {
  readonly name: string;
  readonly ownerId: string;
  readonly environment: string;
  /** Null is never. Empty is a date that is only half typed. */
  readonly expiresAt: string | null;
  readonly scopes: readonly string[];
  readonly roles: string;
  readonly resources: readonly { readonly type: string; readonly ids: string }[];
  readonly allowedFields: string;
  readonly allowedIps: string;
  readonly requireSignature: boolean;
}

export type Bind<D = Draft> = <N extends keyof D>(
  name: N,
) => { value: D[N]; onChange: (value: D[N]) => void };

/** `change` lays one field's new value over the latest draft. */
export function bindTo<D>(draft: D, change: (part: Partial<D>) => void): Bind<D> {
  return (name) => ({
    value: draft[name],
    onChange: (value) => change({ [name]: value } as unknown as Partial<D>),
  });
}

export const newRateLimit = { limit: '', span: '1', unitSeconds: 60 };

const maxInt = 2 ** 31 - 1;
const split = (text: string, separator: RegExp): string[] =>
  text.split(separator).flatMap((item) => item.trim() || []);

export const wordsOf = (text: string): string[] => split(text, /[\s,]/);

function rowsOf(limits: readonly RateLimit[]): LimitRows {
  if (limits.length === 0) return [newRateLimit];
  return limits.map(({ limit, windowSeconds }) => {
    const [, unitSeconds] = unitOf(windowSeconds);
    return { limit: String(limit), span: String(windowSeconds / unitSeconds), unitSeconds };
  });
}

export function budgetDraftOf(key: Budget & Pick<Key, 'metadata'>): BudgetDraft {
  return {
    rateMode: key.rateLimits.length > 0 ? 'custom' : 'unlimited',
    rateLimits: rowsOf(key.rateLimits),
    costMode: key.costLimits.length > 0 ? 'custom' : 'unlimited',
    costLimits: rowsOf(key.costLimits),
    maxCost: String(key.maxCost ?? ''),
    isMetered: key.credits !== null,
    remaining: String(key.credits?.remaining ?? ''),
    refillAmount: String(key.credits?.refillAmount ?? ''),
    refillInterval: key.credits?.refillInterval ?? '',
    metadata: key.metadata ? JSON.stringify(key.metadata, null, 2) : '',
  };
}

export function draftOf(key: Key): Draft {
  return {
    name: key.name,
    ownerId: key.ownerId ?? '',
    environment: key.environment,
    expiresAt: key.expiresAt,
    scopes: key.scopes,
    roles: key.roles.join('\n'),
    resources: key.resources.map(({ type, ids }) => ({ type, ids: ids.join('\n') })),
    allowedFields: key.allowedFields.join('\n'),
    allowedIps: key.allowedIps.join('\n'),
    requireSignature: key.requireSignature,
    ...budgetDraftOf(key),
  };
}

/** A new key must lie within its creator's rights, so it starts with the creator's restrictions and no scope. */
export function newDraft(creator: Key): Draft {
  const blank = { name: '', scopes: [], roles: [], metadata: null };
  const noBudget = { rateLimits: [], costLimits: [], maxCost: null, credits: null };
  const environment = isStored(creator) ? creator.environment : 'live';
  return {
    ...draftOf({ ...creator, ...blank, ...noBudget }),
    environment,
    rateMode: 'default',
    costMode: 'default',
  };
}

/** Accepts `1,000` and `1 000`, but not `1,5`, which may mean one and a half. */
export function parseCount(text: string, input: string): number {
  const count = /^(?:\d+|\d{1,3}(?:[, ]\d{3})+)$/.test(text.trim()) ? Number(text.replace(/\D/g, '')) : NaN;
  if (!(count <= maxInt)) throw new Problem('Enter a whole number, up to 2,147,483,647.', { input });
  return count;
}

function limitsOf(mode: LimitMode, rows: LimitRows, input: string): unknown {
  if (mode !== 'custom') return mode === 'default' ? null : [];
  return rows.map(({ limit, span, unitSeconds }) => ({
    limit: parseCount(limit, input),
    windowSeconds: Math.min(maxInt, parseCount(span, input) * unitSeconds),
  }));
}

function refillOf({ refillAmount, refillInterval }: BudgetDraft): object {
  return refillInterval ? { refillInterval, refillAmount: parseCount(refillAmount, 'credits') } : {};
}

function creditsOf(draft: BudgetDraft): unknown {
  return draft.isMetered ? { remaining: parseCount(draft.remaining, 'credits'), ...refillOf(draft) } : null;
}

function metadataOf(text: string): unknown {
  if (!text.trim()) return null;
  try {
    if (text.trim().startsWith('{')) return JSON.parse(text);
  } catch {
    // Reported below, in the same words as JSON that is not an object.
  }
  throw new Problem('Enter a JSON object, such as {"plan": "pro"}.', { input: 'metadata' });
}

export function budgetSettingsOf(draft: BudgetDraft): Variables {
  return {
    rateLimits: limitsOf(draft.rateMode, draft.rateLimits, 'rateLimits'),
    costLimits: limitsOf(draft.costMode, draft.costLimits, 'costLimits'),
    maxCost: draft.maxCost.trim() ? parseCount(draft.maxCost, 'maxCost') : null,
    credits: creditsOf(draft),
    metadata: metadataOf(draft.metadata),
  };
}

function settingsOf(draft: Draft): Variables {
  if (!draft.name.trim()) throw new Problem('Give the key a name.', { input: 'name' });
  if (draft.expiresAt === '') throw new Problem('Enter a whole date and time.', { input: 'expiresAt' });
  return {
    name: draft.name.trim(),
    expiresAt: draft.expiresAt,
    scopes: draft.scopes,
    roles: split(draft.roles, /\n/),
    resources: draft.resources.map(({ type, ids }) => ({ type: type.trim(), ids: split(ids, /\n/) })),
    allowedFields: wordsOf(draft.allowedFields),
    allowedIps: wordsOf(draft.allowedIps),
    requireSignature: draft.requireSignature,
    ...budgetSettingsOf(draft),
  };
}

export function createInput(draft: Draft): Variables {
  const given = Object.entries(settingsOf(draft)).filter(([, value]) => value !== null);
  return {
    ...Object.fromEntries(given),
    ownerId: draft.ownerId.trim() || null,
    environment: draft.environment.trim(),
  };
}

/** Only what was changed: sending the rest would undo others' edits, reset a balance and pin the default limits. */
export function changedSettings<D extends BudgetDraft>(
  before: D,
  after: D,
  settingsOf: (draft: D) => Variables,
): Variables {
  const old = settingsOf(before);
  const input = Object.fromEntries(
    Object.entries(settingsOf(after)).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(old[name]),
    ),
  );
  const keepsBalance =
    input.credits && before.isMetered && parseCount(after.remaining, 'credits') === Number(before.remaining);
  return keepsBalance ? { ...input, credits: refillOf(after) } : input;
}

export const updateInput = (before: Draft, after: Draft): Variables =>
  changedSettings(before, after, settingsOf);

/** The names that a draft gives a key beyond those that it had. */
export function addedNames(before: Draft | null, after: Draft): NamedRights {
  const fields = wordsOf(before?.allowedFields ?? '');
  return {
    scopes: after.scopes.filter((scope) => !before?.scopes.includes(scope)),
    allowedFields: wordsOf(after.allowedFields).filter((field) => !fields.includes(field)),
    resources: after.resources
      .map(({ type }) => ({ type: type.trim() }))
      .filter(({ type }) => type && !before?.resources.some((had) => had.type === type)),
  };
}

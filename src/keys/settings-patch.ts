import { badInput } from '../errors.js';
import { type Actor, assertScope, forbidden } from './actor.js';
import { nextRefillAt } from './credits.js';
import type { KeyDependencies } from './dependencies.js';
import type { KeySettings } from './inputs.js';
import { type Credits, type KeyRecord, ownGrant } from './record.js';

export type StoredSettings = Pick<KeyRecord, keyof KeySettings>;

/** What each setting is when it is omitted at creation, or cleared. */
export const emptySettings: StoredSettings = {
  scopes: [],
  roles: [],
  resources: [],
  allowedFields: [],
  allowedIps: [],
  requireSignature: false,
  rateLimits: null,
  costLimits: null,
  maxCost: null,
  credits: null,
  metadata: null,
  expiresAt: null,
};

export const settingNames = Object.keys(emptySettings) as (keyof StoredSettings)[];

/** The settings that only `keys:admin` may give. */
export const budgetNames = ['rateLimits', 'costLimits', 'maxCost', 'credits'] as const;

export type CreditsInput = NonNullable<KeySettings['credits']>;

export function toRefill(
  { refillAmount: amount, refillInterval: interval }: CreditsInput,
  now: number,
): Credits['refill'] {
  return amount && interval ? { amount, interval, dueAt: nextRefillAt(interval, now) } : null;
}

export function missingBalance(path = ''): Error {
  return badInput(`${path}credits.remaining`, 'is needed for a key that has no balance yet');
}

function toCredits(input: CreditsInput, now: number, path: string): Credits {
  if (input.remaining === undefined) throw missingBalance(path);
  return { remaining: input.remaining, refill: toRefill(input, now) };
}

/** The stored form of the settings that were given. `path` goes before an input's name in errors. */
export function toSettingsPatch(
  deps: KeyDependencies,
  input: KeySettings,
  path = '',
): Partial<StoredSettings> {
  const now = deps.now();
  if (input.expiresAt != null && input.expiresAt <= now)
    throw badInput(`${path}expiresAt`, 'must be in the future');
  const unknownRole = input.roles?.findIndex((role) => !deps.roles.has(role)) ?? -1;
  if (unknownRole >= 0) throw badInput(`${path}roles.${unknownRole}`, 'the configuration names no such role');
  deps.resourceTypes.assertKnown(input.resources, path);
  const given = { ...input, credits: input.credits && toCredits(input.credits, now, path) };
  return Object.fromEntries(
    settingNames
      .filter((name) => given[name] !== undefined)
      .map((name) => [name, given[name] ?? emptySettings[name]]),
  );
}

/** The rules for settings beyond "no stronger key": who sets a budget, which keys have none, and what a child may not have. */
export function assertMaySet(
  deps: KeyDependencies,
  actor: Actor,
  result: KeyRecord,
  given: Partial<Record<(typeof budgetNames)[number], unknown>>,
): void {
  const setsBudget = budgetNames.some((name) => given[name] !== undefined);
  const budget =
    given.costLimits !== undefined || given.maxCost !== undefined
      ? 'costLimits or maxCost'
      : 'rateLimits or credits';
  if (setsBudget) assertScope(actor, 'keys:admin', `Setting ${budget}`);
  if (setsBudget && result.isPooled)
    throw badInput(
      'input',
      "a key that a user made is charged to its owner's rateLimits and credits; set them there",
    );
  if (result.parentId === null) return;
  if (setsBudget)
    throw badInput('input', "a child is charged to its parent's rateLimits and credits; set them there");
  if (ownGrant(result, deps.roles).scopes.includes('keys:write')) {
    throw forbidden("A key created by an owner's key cannot have keys:write.", 'scopes');
  }
}

/** Settings as an audit event shows them. Metadata is the user's data, so only its presence is recorded. */
export function auditView(record: KeyRecord, names: readonly (keyof KeyRecord)[]): Record<string, unknown> {
  const shown = {
    ...record,
    metadata: record.metadata && '(set)',
    expiresAt: record.expiresAt && new Date(record.expiresAt).toISOString(),
  };
  return Object.fromEntries(names.map((name) => [name, shown[name] ?? null]));
}

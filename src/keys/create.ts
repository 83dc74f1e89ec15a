import { setImmediate as nextTurn } from 'node:timers/promises';
import { badInput, KeyscopeError, parseWith } from '../errors.js';
import {
  type Actor,
  assertScope,
  assertWithin,
  confirmActor,
  eventBy,
  forbidden,
  hostActor,
  isOwnersUser,
} from './actor.js';
import type { ApiKey, IssuedApiKey } from './api-key.js';
import { assertRoomFor } from './children.js';
import { topUpOf } from './credits.js';
import type { KeyDependencies } from './dependencies.js';
import { composeKey, generateSigningSecret, hashKey, randomBase62 } from './format.js';
import { type CreateApiKeyInput, createSchema, maxBulkKeys } from './inputs.js';
import { assertOwnersHaveRoom, holdingKeyCount } from './key-limit.js';
import { nextPosition } from './position.js';
import { presenterOf } from './read.js';
import { firstFormat, type KeyRecord, limitsCost, type SecretPair, storeFormat } from './record.js';
import {
  assertMaySet,
  auditView,
  budgetNames,
  emptySettings,
  settingNames,
  toSettingsPatch,
} from './settings-patch.js';
import { allLargeFields, findById } from './store.js';

/** Drafting is all computation, so a bulk call lets other requests in between. */
const draftsPerTurn = 20;

/** Every node gives the first root key this id, so of several that start at once only one can store it. */
const firstRootId = 'root000000000000';

interface Secrets {
  readonly key: string;
  readonly signingSecret: string;
  readonly hint: string;
  readonly pair: SecretPair;
}

interface Draft extends Secrets {
  readonly record: KeyRecord;
}

export function generateSecrets(
  deps: KeyDependencies,
  { id, environment, formatName }: Pick<KeyRecord, 'id' | 'environment' | 'formatName'>,
): Secrets {
  const { text, hint } = composeKey(deps.keyFormats.get(formatName ?? '') ?? deps.keyFormat, environment, id);
  const signingSecret = generateSigningSecret();
  const sealedSigningSecret = deps.vault.seal(id, signingSecret);
  const pair = { hash: hashKey(text), sealedSigningSecret, validUntil: null, imported: false };
  return { key: text, signingSecret, hint, pair };
}

/** Validates and authorizes one new key, and writes nothing. */
export function draftKey(
  deps: KeyDependencies,
  actor: Actor,
  input: unknown,
  {
    path = [],
    parent = null,
    id,
  }: { path?: (string | number)[]; parent?: KeyRecord | null; id?: string } = {},
): Draft {
  const settings = parseWith(createSchema, input, badInput, path);
  const prefix = path.map((part) => `${part}.`).join('');
  const formatName = settings.format ?? null;
  const format = formatName === null ? deps.keyFormat : deps.keyFormats.get(formatName);
  if (!format) throw badInput(`${prefix}format`, 'the configuration names no such key format');
  const ownerId = settings.ownerId ?? actor.ownerId;
  if (actor.ownerId !== null && ownerId !== actor.ownerId) {
    const who = actor.userId === null ? 'key' : 'user';
    throw forbidden(`An owner's ${who} creates keys for that owner only.`, 'ownerId');
  }
  if (parent && settings.environment !== parent.environment) {
    throw forbidden(
      `This key creates keys in its own environment only: "${parent.environment}".`,
      'environment',
    );
  }

  const now = deps.now();
  const identity = { id: id ?? randomBase62(format.idLength), environment: settings.environment, formatName };
  const secrets = generateSecrets(deps, identity);
  const given = toSettingsPatch(deps, settings, prefix);
  const record: KeyRecord = {
    format: isOwnersUser(actor) || limitsCost(settings) ? storeFormat : firstFormat,
    ...identity,
    revision: 1,
    position: nextPosition(now),
    name: settings.name,
    hint: secrets.hint,
    ownerId,
    parentId: parent?.id ?? null,
    ...(actor.userId !== null && { createdBy: actor.userId }),
    ...(isOwnersUser(actor) && { isPooled: true }),
    secrets: [secrets.pair],
    ...emptySettings,
    ...given,
    ...topUpOf(given.credits, now),
    enabled: true,
    revokedTokens: [],
    createdAt: now,
    rotatedAt: null,
    revokedAt: null,
    revocationEventId: null,
    lastUsedAt: null,
  };
  const budget = budgetNames.map((name) => [name, record[name] ?? undefined] as const);
  assertMaySet(deps, actor, record, Object.fromEntries(budget));
  assertWithin(deps, actor, record);
  return { ...secrets, record };
}

export function assertBulkSize(inputs: readonly unknown[]): void {
  if (inputs.length > maxBulkKeys) throw badInput('inputs', 'the limit is 1,000 keys a call');
}

/** Stores new records with their events. False if an id or a hash was taken. */
export async function storeNew(
  deps: KeyDependencies,
  actor: Actor,
  type: string,
  records: readonly KeyRecord[],
): Promise<boolean> {
  if (records.length === 0) return true;
  if (records.some(({ isPooled }) => isPooled)) await deps.owners.announce();
  if (records.some(limitsCost)) await deps.raiseFormat();
  const isStored = await holdingKeyCount(deps, actor, records, async () => {
    await assertOwnersHaveRoom(deps, actor, records);
    return deps.store.insert(records);
  });
  if (!isStored) return false;
  const shown = ['name', 'environment', 'parentId', ...settingNames] as const;
  try {
    await deps.audit(
      records.map((record) => eventBy(actor, type, record, record.createdAt, auditView(record, shown))),
    );
  } catch (error) {
    // Nobody will be told of these keys. The answer does not wait for a store that has just failed.
    void Promise.allSettled(records.map(({ id, revision }) => deps.store.remove(id, revision)));
    throw error;
  }
  return true;
}

/** The keys that an owner's key makes are its children. */
async function findParent(deps: KeyDependencies, actor: Actor): Promise<KeyRecord | null> {
  if (actor.ownerId === null || actor.userId !== null) return null;
  const parent =
    actor.keyId !== null && actor.keyHash !== null
      ? await findById(deps.store, actor.keyId, allLargeFields)
      : null;
  if (!parent) throw forbidden("An owner's key must be a stored key to create others.");
  return parent;
}

function toIssued({ key, signingSecret, record }: Draft, show: (record: KeyRecord) => ApiKey): IssuedApiKey {
  return { key, signingSecret, apiKey: show(record) };
}

async function issue(
  deps: KeyDependencies,
  caller: Actor,
  inputs: readonly CreateApiKeyInput[],
  pathOf: (index: number) => (string | number)[],
): Promise<IssuedApiKey[]> {
  const actor = await confirmActor(deps, caller);
  assertScope(actor, 'keys:write', 'Creating a key');
  const parent = await findParent(deps, actor);
  const drafts: Draft[] = [];
  for (const [index, input] of inputs.entries()) {
    if (index > 0 && index % draftsPerTurn === 0) await nextTurn();
    drafts.push(draftKey(deps, actor, input, { path: pathOf(index), parent }));
  }
  const records = drafts.map(({ record }) => record);
  if (parent) await assertRoomFor(deps.store, parent.id, records);
  const show = await presenterOf(deps, records);
  if (!(await storeNew(deps, actor, 'key.created', records))) {
    throw new KeyscopeError('CONFLICT', 'A generated id was already taken. Try again.');
  }
  return drafts.map((draft) => toIssued(draft, show));
}

export async function createKey(
  deps: KeyDependencies,
  actor: Actor,
  input: CreateApiKeyInput,
): Promise<IssuedApiKey> {
  const [issued] = await issue(deps, actor, [input], () => []);
  return issued as IssuedApiKey;
}

export async function createKeys(
  deps: KeyDependencies,
  actor: Actor,
  inputs: readonly CreateApiKeyInput[],
): Promise<IssuedApiKey[]> {
  assertBulkSize(inputs);
  return issue(deps, actor, inputs, (index) => ['inputs', index]);
}

/** Creates a key only if the store holds none. */
export async function createFirstKey(
  deps: KeyDependencies,
  input: CreateApiKeyInput,
): Promise<IssuedApiKey | null> {
  const existing = await deps.store.list({ now: deps.now(), before: null, limit: 1 });
  if (existing.length > 0) return null;
  const draft = draftKey(deps, hostActor, input, { id: firstRootId });
  const show = await presenterOf(deps, [draft.record]);
  return (await storeNew(deps, hostActor, 'key.created', [draft.record])) ? toIssued(draft, show) : null;
}

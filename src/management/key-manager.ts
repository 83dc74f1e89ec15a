import { z } from 'zod';
import type { Activity } from '../activity/activity.js';
import { type ApiKeyEvent, listEvents, type ListEventsOptions } from '../activity/events.js';
import {
  type ApiKeyUsage,
  findUnusedScopes,
  readUsage,
  type UsageOptions,
} from '../activity/usage-report.js';
import { callerOfUser, type SignedInUser } from '../authentication/users.js';
import { badInput, parseWith } from '../errors.js';
import { type Actor, assertScope, confirmActor, eventBy } from '../keys/actor.js';
import type { ApiKey, IssuedApiKey } from '../keys/api-key.js';
import { requireVisible } from '../keys/change.js';
import { createKey, createKeys } from '../keys/create.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { type ApiKeyImportReport, importKeys } from '../keys/import.js';
import type { CreateApiKeyInput, ImportApiKeyInput, UpdateApiKeyInput } from '../keys/inputs.js';
import type { Page } from '../keys/position.js';
import { getKey, listKeys, type ListKeysOptions, type Reading } from '../keys/read.js';
import { type KeyRecord, ownGrant } from '../keys/record.js';
import { deleteKey, revokeKey, revokeOwnerKeys } from '../keys/revoke.js';
import { endGrace, rotateKey, rotateSigningSecret } from '../keys/rotate.js';
import { adjustCredits, updateKey } from '../keys/update.js';
import type { SettingsWatch } from '../keys/settings-watch.js';
import type { OwnerDependencies } from '../owners/dependencies.js';
import { actorOf } from '../requests/session.js';

/** The lifecycle of keys. A change holds on every node once its promise resolves. Bad input throws a `KeyscopeError`. */
export interface KeyManager {
  create(input: CreateApiKeyInput): Promise<IssuedApiKey>;
  /** Up to 1,000. Every input is validated before any key is made. */
  createMany(inputs: readonly CreateApiKeyInput[]): Promise<IssuedApiKey[]>;
  /** Adopts up to 1,000 keys that were issued elsewhere. Safe to repeat. */
  import(inputs: readonly ImportApiKeyInput[], options?: { dryRun?: boolean }): Promise<ApiKeyImportReport>;
  get(id: string): Promise<ApiKey | null>;
  /** Newest first. */
  list(options?: ListKeysOptions): Promise<Page<ApiKey>>;
  /** With `ifRevision`, a key that has changed since is left as it is, and the error is `CONFLICT`. */
  update(id: string, input: UpdateApiKeyInput, options?: { ifRevision?: number | null }): Promise<ApiKey>;
  /** New key text and signing secret under the same id. The old pair works for `graceSeconds`, 0 by default. */
  rotate(id: string, options?: { graceSeconds?: number }): Promise<IssuedApiKey>;
  /** Stops every older text of the key now. */
  endGrace(id: string): Promise<ApiKey>;
  /** Gives the new signing secret. The old one and its tokens stop at once. */
  rotateSigningSecret(id: string): Promise<string>;
  /** Final, and safe to repeat. */
  revoke(id: string, options?: { reason?: string | null }): Promise<ApiKey>;
  /** Gives the number of keys that it revoked. */
  revokeByOwner(ownerId: string, options?: { reason?: string | null }): Promise<number>;
  /** The key's audit events stay. */
  delete(id: string): Promise<void>;
  adjustCredits(id: string, by: number): Promise<ApiKey>;
  /** The hours or days in which the key was used, oldest first. */
  usage(id: string, options?: UsageOptions): Promise<ApiKeyUsage[]>;
  /** Granted scopes that no request has needed in the last `days`, 30 by default. */
  unusedScopes(id: string, options?: { days?: number }): Promise<string[]>;
  /** The audit trail, newest first. */
  events(options?: ListEventsOptions): Promise<Page<ApiKeyEvent>>;
}

export interface ManagementServices {
  readonly keys: KeyDependencies;
  readonly owners: OwnerDependencies;
  readonly activity: Activity;
  readonly settings: SettingsWatch;
}

/** A misspelt `dryRun` or a misplaced filter must be an error, and not a wider call than was meant. */
function only<Name extends string>(
  ...names: Name[]
): <T extends Partial<Record<Name, unknown>>>(options: T | undefined) => Partial<T> {
  const schema = z.strictObject(Object.fromEntries(names.map((name) => [name, z.unknown().optional()])));
  return <T>(options: T | undefined) => parseWith(schema, options ?? {}, badInput) as Partial<T>;
}

const importOptions = only('dryRun');
export const pageOptions = only('filter', 'first', 'after');
const updateOptions = only('ifRevision');
const rotateOptions = only('graceSeconds');
const revokeOptions = only('reason');
const unusedOptions = only('days');

/** The lifecycle as one actor may use it. The library and the management API both go through here. */
export function keyManager(
  { keys, activity }: ManagementServices,
  actor: Actor,
  reading: Reading = {},
): KeyManager {
  const withUsage = async (id: string): Promise<KeyRecord> => {
    await activity.catchUp(activity.usage.flush({ keyId: id }));
    return requireVisible(keys, actor, id, ['resources', 'metadata', 'revokedTokens']);
  };
  return {
    create: (input) => createKey(keys, actor, input),
    createMany: (inputs) => createKeys(keys, actor, inputs),
    import: async (inputs, options) =>
      importKeys(keys, actor, inputs, Boolean(importOptions(options).dryRun)),
    get: (id) =>
      activity.catchUp(activity.usage.flush({ keyId: id })).then(() => getKey(keys, actor, id, reading)),
    list: async (options) => {
      // Only the operator can make a node write all of its usage at once.
      if (actor.ownerId === null) await activity.catchUp(activity.usage.flush());
      return listKeys(keys, actor, pageOptions(options), reading);
    },
    update: async (id, input, options) =>
      updateKey(keys, actor, id, input, updateOptions(options).ifRevision),
    rotate: async (id, options) => rotateKey(keys, actor, id, rotateOptions(options).graceSeconds ?? 0),
    endGrace: (id) => endGrace(keys, actor, id),
    rotateSigningSecret: (id) => rotateSigningSecret(keys, actor, id),
    revoke: async (id, options) => revokeKey(keys, actor, id, revokeOptions(options).reason),
    revokeByOwner: async (ownerId, options) =>
      revokeOwnerKeys(keys, actor, ownerId, revokeOptions(options).reason),
    delete: (id) => deleteKey(keys, actor, id),
    adjustCredits: (id, by) => adjustCredits(keys, actor, id, by),
    usage: async (id, options = {}) =>
      readUsage(activity.store, (await withUsage(id)).id, options, keys.now()),
    unusedScopes: async (id, options) => {
      const { days = 30 } = unusedOptions(options);
      const { scopes } = ownGrant(await withUsage(id), keys.roles);
      return findUnusedScopes(activity.store, id, scopes, days, keys.now());
    },
    events: (options) =>
      activity
        .catchUp(activity.audit.flush())
        .then(() => listEvents(activity.store, actor, pageOptions(options), reading)),
  };
}

/** The lifecycle with a signed-in user's rights. No directive is in front of it, so reading is checked here. */
export function userKeyManager(services: ManagementServices, user: SignedInUser): KeyManager {
  const actor = actorOf(callerOfUser(services.keys, user, 'user', badInput), { ip: null, userAgent: null });
  const manager = keyManager(services, actor);
  const needing =
    <Args extends unknown[], Result>(scope: string, read: (...args: Args) => Promise<Result>) =>
    async (...args: Args): Promise<Result> => {
      assertScope(actor, scope, 'Reading this');
      return read(...args);
    };
  return {
    ...manager,
    get: needing('keys:read', manager.get.bind(manager)),
    list: needing('keys:read', manager.list.bind(manager)),
    usage: needing('keys:read', manager.usage.bind(manager)),
    unusedScopes: needing('keys:read', manager.unusedScopes.bind(manager)),
    events: needing('audit:read', manager.events.bind(manager)),
  };
}

export async function setAccessPaused(
  { keys, settings }: ManagementServices,
  caller: Actor,
  paused: boolean,
): Promise<void> {
  parseWith(z.boolean(), paused, badInput, ['paused']);
  const actor = await confirmActor(keys, caller);
  assertScope(actor, 'keys:admin', 'Pausing access');
  await settings.change({ paused });
  await keys.audit([eventBy(actor, paused ? 'access.paused' : 'access.resumed', null, keys.now())]);
}

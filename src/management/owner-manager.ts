import { type ApiKeyUsage, readUsage, type UsageOptions } from '../activity/usage-report.js';
import { badInput, parseWith } from '../errors.js';
import { type Actor, canSee } from '../keys/actor.js';
import { idSchema } from '../keys/inputs.js';
import type { Page } from '../keys/position.js';
import {
  type ApiKeyOwner,
  getOwner,
  listOwners,
  type ListOwnersOptions,
  type OwnerSettings,
} from '../owners/read.js';
import { ownerSubject } from '../owners/record.js';
import { adjustOwnerCredits, updateOwner, type UpdateApiKeyOwnerInput } from '../owners/update.js';
import { type ManagementServices, pageOptions } from './key-manager.js';

/** Every `ownerId` is an owner, with nothing to create first. A change holds on every node once its promise resolves. */
export interface OwnerManager {
  /** Null for an id that has never had a key or a setting. */
  get(id: string): Promise<ApiKeyOwner | null>;
  /** In the order of their ids. */
  list(options?: ListOwnersOptions): Promise<Page<ApiKeyOwner>>;
  /** It takes no longer for an owner with many keys, and so leaves out `activeKeys`. */
  update(id: string, input: UpdateApiKeyOwnerInput): Promise<OwnerSettings>;
  /** Adds to the owner's own credits or its plan's, or takes from them. */
  adjustCredits(id: string, by: number): Promise<OwnerSettings>;
  /** The hours or days in which its keys were used, deleted ones included, oldest first. */
  usage(id: string, options?: UsageOptions): Promise<ApiKeyUsage[]>;
}

/** Owners as one actor may see and change them. The library and the management API both go through here. */
export function ownerManager(services: ManagementServices, actor: Actor): OwnerManager {
  const { owners, activity } = services;
  return {
    get: (id) => getOwner(owners, actor, id),
    list: async (options) => listOwners(owners, actor, pageOptions(options)),
    update: (id, input) => updateOwner(services, actor, id, input),
    adjustCredits: (id, by) => adjustOwnerCredits(services, actor, id, by),
    async usage(id, options = {}) {
      if (!canSee(actor, { ownerId: parseWith(idSchema, id, badInput, ['id']) })) return [];
      await activity.catchUp(activity.usage.flush({ ownerId: id }));
      return readUsage(activity.store, ownerSubject(id), options, owners.now());
    },
  };
}

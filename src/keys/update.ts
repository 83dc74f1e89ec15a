import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { findExcess } from '../access/grant.js';
import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertMayManage, assertScope, assertWithin, confirmActor, eventBy } from './actor.js';
import type { ApiKey } from './api-key.js';
import { assertNotRevoked, authorizeWrite, changeKey, type Decide, requireVisible } from './change.js';
import { assertRoomFor } from './children.js';
import { adjustBalance, remainingOf, storedBalance, topUpOf } from './credits.js';
import type { KeyDependencies } from './dependencies.js';
import { type UpdateApiKeyInput, updateSchema } from './inputs.js';
import { assertOwnersHaveRoom, holdingKeyCount } from './key-limit.js';
import { present } from './read.js';
import { limitsCost, ownGrant, statusOf, storeFormat } from './record.js';
import {
  assertMaySet,
  auditView,
  missingBalance,
  settingNames,
  toRefill,
  toSettingsPatch,
} from './settings-patch.js';
import { type KeyPatch, withPatch } from './store.js';

export async function updateKey(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  input: UpdateApiKeyInput,
  ifRevision?: number | null,
): Promise<ApiKey> {
  const { name, enabled, credits, ...settings } = parseWith(updateSchema, input, badInput);
  parseWith(z.int().nullish(), ifRevision, badInput, ['ifRevision']);
  const keepsBalance = credits && credits.remaining === undefined;
  const given = toSettingsPatch(deps, keepsBalance ? settings : { ...settings, credits });
  const patch: KeyPatch = {
    ...given,
    ...topUpOf(given.credits, deps.now()),
    ...(keepsBalance && { refill: toRefill(credits, deps.now()) }),
    ...(name !== undefined && { name }),
    ...(enabled !== undefined && { enabled }),
    ...(limitsCost(settings) && { format: storeFormat }),
  };
  const decide: Decide = async (before) => {
    const actor = await authorizeWrite(deps, caller, before);
    assertNotRevoked(before);
    if (ifRevision != null && ifRevision !== before.revision) {
      throw new KeyscopeError('CONFLICT', 'This key has changed since it was read. Read it again.', {
        input: 'ifRevision',
      });
    }
    const after = withPatch(before, patch);
    assertMaySet(deps, actor, after, { ...settings, credits });
    if (findExcess(ownGrant(after, deps.roles), ownGrant(before, deps.roles)))
      assertWithin(deps, actor, after);
    if (statusOf(before, deps.now()) === 'EXPIRED' && patch.expiresAt !== undefined)
      await assertOwnersHaveRoom(deps, actor, [after]);
    // Stopping a child must always work, and only its lists and metadata can be large.
    if (before.parentId !== null && Object.keys(settings).length > 0)
      await assertRoomFor(deps.store, before.parentId, [after], [before]);
    if (keepsBalance) {
      if (!before.credits) throw missingBalance();
      // A refill that has fallen due was earned under the old terms.
      await storedBalance('key', deps.store, before.id, before.credits).renew(deps.now());
    }
    if (limitsCost(settings)) await deps.raiseFormat();
    const changed = (['name', 'enabled', ...settingNames] as const).filter(
      (field) => !isDeepStrictEqual(before[field] ?? null, after[field] ?? null),
    );
    const details = { before: auditView(before, changed), after: auditView(after, changed) };
    const rewarns = changed.includes('expiresAt') && { expiryWarning: null, expiringAt: null };
    return {
      patch: { ...patch, ...rewarns },
      events: [eventBy(actor, 'key.updated', before, deps.now(), details)],
    };
  };
  const found = await requireVisible(deps, caller, id);
  // A new expiry may bring a key back, and it then counts towards its owner's limit again.
  const counted = patch.expiresAt === undefined ? [] : [found];
  return present(deps, await holdingKeyCount(deps, caller, counted, () => changeKey(deps, found, decide)));
}

export async function adjustCredits(
  deps: KeyDependencies,
  caller: Actor,
  id: string,
  by: number,
): Promise<ApiKey> {
  parseWith(z.int(), by, badInput, ['by']);
  const record = await requireVisible(deps, caller, id);
  const actor = await confirmActor(deps, caller, record);
  assertScope(actor, 'keys:admin', 'Adjusting credits');
  assertMayManage(deps, actor, record);
  assertNotRevoked(record);
  if (!record.credits) throw badInput('id', 'this key has no credits of its own; set them with updateApiKey');
  const balance = storedBalance('key', deps.store, id, record.credits);
  await adjustBalance(deps.store, balance, by, remainingOf(record.credits, deps.now()), deps.now());
  await deps.audit([eventBy(actor, 'key.credits_adjusted', record, deps.now(), { by })]);
  return present(deps, await requireVisible(deps, actor, id));
}

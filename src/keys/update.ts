import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { findExcess } from '../access/grant.js';
import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertMayManage, assertScope, assertWithin, confirmActor, eventBy } from './actor.js';
import type { ApiKey } from './api-key.js';
import { assertNotRevoked, authorizeWrite, changeKey, requireVisible } from './change.js';
import { assertRoomFor } from './children.js';
import { changeBalance } from './credits.js';
import type { KeyDependencies } from './dependencies.js';
import { type UpdateApiKeyInput, updateSchema } from './inputs.js';
import { present } from './read.js';
import { ownGrant } from './record.js';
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
  const patch: KeyPatch = {
    ...toSettingsPatch(deps, keepsBalance ? settings : { ...settings, credits }),
    ...(keepsBalance && { refill: toRefill(credits, deps.now()) }),
    ...(name !== undefined && { name }),
    ...(enabled !== undefined && { enabled }),
  };
  const updated = await changeKey(deps, await requireVisible(deps, caller, id), async (before) => {
    const actor = await authorizeWrite(deps, caller, before);
    assertNotRevoked(before);
    if (ifRevision != null && ifRevision !== before.revision) {
      throw new KeyscopeError('CONFLICT', 'This key has changed since it was read. Read it again.', {
        input: 'ifRevision',
      });
    }
    const after = withPatch(before, patch);
    assertMaySet(deps, actor, after, 'rateLimits' in patch || credits !== undefined);
    if (findExcess(ownGrant(after, deps.roles), ownGrant(before, deps.roles)))
      assertWithin(deps, actor, after);
    // Stopping a child must always work, and only its lists and metadata can be large.
    if (before.parentId !== null && Object.keys(settings).length > 0)
      await assertRoomFor(deps.store, before.parentId, [after], [before]);
    if (keepsBalance) {
      if (!before.credits) throw missingBalance();
      // A refill that has fallen due was earned under the old terms.
      await changeBalance(deps.store, before.id, before.credits, 0, deps.now());
    }
    const changed = (['name', 'enabled', ...settingNames] as const).filter(
      (field) => !isDeepStrictEqual(before[field], after[field]),
    );
    const details = { before: auditView(before, changed), after: auditView(after, changed) };
    return { patch, events: [eventBy(actor, 'key.updated', before, deps.now(), details)] };
  });
  return present(deps, updated);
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
  // Nodes never trust a cached balance, so there is nothing to tell them.
  if (!(await changeBalance(deps.store, id, record.credits, by, deps.now()))) {
    throw badInput('by', `the balance would ${by < 0 ? 'fall below 0' : 'pass 2,147,483,647'}`);
  }
  await deps.audit([eventBy(actor, 'key.credits_adjusted', record, deps.now(), { by })]);
  return present(deps, await requireVisible(deps, actor, id));
}

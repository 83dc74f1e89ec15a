import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { badInput, KeyscopeError, parseWith } from '../errors.js';
import { type Actor, assertScope, confirmActor, eventBy } from '../keys/actor.js';
import { adjustBalance, topUpOf } from '../keys/credits.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { creditsSchema, idSchema, keptLabel, type RefillInput, rightsShape } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { budgetNames, type CreditsInput, toRefill } from '../keys/settings-patch.js';
import { withPatch } from '../keys/store.js';
import { balanceOf, creditsOf, findOverspent } from './credits.js';
import { type OwnerDependencies, readTerms } from './dependencies.js';
import { type Terms, termsOf } from './plans.js';
import { type OwnerSettings, toOwnerSettings } from './read.js';
import { blankOwner, type OwnerRecord, ownerSubject } from './record.js';
import type { OwnerPatch } from './store.js';

/** An omitted field stays as it is. Null clears it, so that the plan's setting, or the default plan, holds again. */
export interface UpdateApiKeyOwnerInput {
  name?: string | null;
  plan?: string | null;
  /** False stops all of the owner's keys. */
  enabled?: boolean;
  /** Empty is unlimited. */
  rateLimits?: readonly RateLimit[] | null;
  costLimits?: readonly RateLimit[] | null;
  maxCost?: number | null;
  /** Without `remaining`, only the refill changes and the balance is kept. */
  credits?: (RefillInput & { remaining?: number }) | null;
  metadata?: Record<string, unknown> | null;
}

interface Dependencies {
  readonly keys: KeyDependencies;
  readonly owners: OwnerDependencies;
}

const updateSchema = z.strictObject({
  name: keptLabel.nullish(),
  plan: idSchema.nullish(),
  enabled: z.boolean().optional(),
  rateLimits: rightsShape.rateLimits,
  costLimits: rightsShape.costLimits,
  maxCost: rightsShape.maxCost,
  credits: creditsSchema.nullish(),
  metadata: rightsShape.metadata,
});
const settingNames = updateSchema.keyof().options;

async function authorize(keys: KeyDependencies, caller: Actor, id: string, action: string): Promise<Actor> {
  parseWith(keptLabel, id, badInput, ['id']);
  const actor = await confirmActor(keys, caller);
  assertScope(actor, 'keys:admin', action);
  return actor;
}

function listPlans({ plans }: OwnerDependencies): string {
  return [...plans.byName.keys()].map((name) => JSON.stringify(name)).join(', ') || 'none';
}

async function currentTerms(owners: OwnerDependencies, id: string): Promise<Terms> {
  return (await readTerms(owners, [id]))[0] as Terms;
}

async function toCreditsPatch(
  owners: OwnerDependencies,
  id: string,
  input: CreditsInput,
): Promise<OwnerPatch> {
  const now = owners.now();
  const refill = toRefill(input, now);
  if (input.remaining !== undefined) {
    const credits = { remaining: input.remaining, refill };
    return { credits, ...topUpOf(credits, now) };
  }
  const terms = await currentTerms(owners, id);
  // A copy of the plan's balance could be spent twice: once here, and again when the plan's holds once more.
  if (!terms.record.credits)
    throw badInput('credits.remaining', 'is needed for an owner that has no balance of its own');
  // A refill that has fallen due was earned under the old terms.
  await balanceOf(owners, terms)?.renew(now);
  return { refill };
}

/** Gives the record as it was. Call it inside `keys.coherently`. */
async function write({ store }: OwnerDependencies, id: string, patch: OwnerPatch): Promise<OwnerRecord> {
  await store.insert(blankOwner(id));
  const before = await store.update(id, patch);
  if (!before) throw new KeyscopeError('CONFLICT', "This owner's credits have just been cleared. Try again.");
  return before;
}

/** Metadata is the user's data, so only its presence is recorded. */
function changesBetween(before: OwnerRecord, after: OwnerRecord): object {
  const changed = settingNames.filter(
    (name) => !isDeepStrictEqual(before[name] ?? null, after[name] ?? null),
  );
  const view = (record: OwnerRecord): object =>
    Object.fromEntries(
      changed.map((name) => [name, name === 'metadata' ? record[name] && '(set)' : (record[name] ?? null)]),
    );
  return { before: view(before), after: view(after) };
}

/** One write and one stamp, however many keys the owner has. It resolves when the change holds on every node. */
export async function updateOwner(
  { keys, owners }: Dependencies,
  caller: Actor,
  id: string,
  input: UpdateApiKeyOwnerInput,
): Promise<OwnerSettings> {
  const actor = await authorize(keys, caller, id, 'Changing an owner');
  const { credits, ...given } = parseWith(updateSchema, input, badInput);
  if (given.plan && !owners.plans.byName.has(given.plan))
    throw badInput('plan', `the configuration has no such plan; it has ${listPlans(owners)}`);
  const patch: OwnerPatch = {
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
    ...(credits ? await toCreditsPatch(owners, id, credits) : credits === null && { credits }),
  };
  const restricts = given.plan || given.enabled === false || budgetNames.some((name) => input[name] != null);
  if (restricts) await keys.owners.announce();
  const updated = await keys.coherently([ownerSubject(id)], async () => {
    const before = await write(owners, id, patch);
    const after = withPatch(before, patch);
    const details = changesBetween(before, after);
    await keys.audit([eventBy(actor, 'owner.updated', { id: null, ownerId: id }, keys.now(), details)]);
    return after;
  });
  return toOwnerSettings(termsOf(updated, owners.plans), owners.now());
}

export async function adjustOwnerCredits(
  { keys, owners }: Dependencies,
  caller: Actor,
  id: string,
  by: number,
): Promise<OwnerSettings> {
  const actor = await authorize(keys, caller, id, 'Adjusting credits');
  parseWith(z.int(), by, badInput, ['by']);
  let terms = await currentTerms(owners, id);
  const overspent = by > 0 && findOverspent(terms, owners.now());
  if (overspent) {
    await keys.coherently([ownerSubject(id)], () => write(owners, id, { overspent }));
    terms = { ...terms, record: { ...terms.record, overspent } };
  }
  const balance = balanceOf(owners, terms);
  if (!balance) throw badInput('id', 'this owner has no credits; set them, or a plan that has them, first');
  await adjustBalance(
    owners.store,
    balance,
    by,
    creditsOf(terms, owners.now())?.remaining ?? 0,
    owners.now(),
  );
  await keys.audit([eventBy(actor, 'owner.credits_adjusted', { id: null, ownerId: id }, keys.now(), { by })]);
  return toOwnerSettings(await currentTerms(owners, id), owners.now());
}

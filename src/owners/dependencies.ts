import type { SettingsWatch } from '../keys/settings-watch.js';
import { type Plans, type Terms, termsOf } from './plans.js';
import { blankOwner } from './record.js';
import type { OwnerStore } from './store.js';

export interface OwnerDependencies {
  readonly store: OwnerStore;
  readonly plans: Plans;
  readonly settings: Pick<SettingsWatch, 'mayRestrictOwners' | 'announceOwners'>;
  readonly now: () => number;
}

/** False where no owner has a plan or a restriction, so that none needs to be read. */
export function mayHaveTerms({ plans, settings }: OwnerDependencies): boolean {
  return plans.defaultPlan !== null || settings.mayRestrictOwners;
}

/** One for each id, in their order, from the store. */
export async function readTerms(deps: OwnerDependencies, ids: readonly string[]): Promise<Terms[]> {
  const records = ids.length > 0 ? await deps.store.findByIds(ids) : [];
  const byId = new Map(records.map((record) => [record.id, record]));
  return ids.map((id) => termsOf(byId.get(id) ?? blankOwner(id), deps.plans));
}

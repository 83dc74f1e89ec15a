import type { KeyAdder, OwnerRules } from '../keys/dependencies.js';
import { limitNames } from '../keys/record.js';
import { mayHaveTerms, type OwnerDependencies, readTerms } from './dependencies.js';
import { Leases } from './leases.js';
import { replacedDefaults, type Terms } from './plans.js';
import { blankOwner } from './record.js';

/** Users have no rate limit, so where a plan names no `maxKeys` this bounds what they can add. */
const maxKeysByUsers = 1000;

function limitOf({ maxKeys }: Terms, adder: KeyAdder): number | null {
  return maxKeys ?? (adder === "owner's user" ? maxKeysByUsers : null);
}

function describeLimit(terms: Terms, limit: number, asked: number): string {
  if (terms.isPlanGone)
    return `This owner's plan, "${terms.plan}", is no longer offered. Change its plan first.`;
  const keys = `${limit.toLocaleString('en')} ${limit === 1 ? 'key' : 'keys'}`;
  const total = `this would make ${asked.toLocaleString('en')}`;
  return terms.maxKeys === null
    ? `The limit is ${keys} an owner, and ${total}. Revoke some first.`
    : `The plan "${terms.plan}" allows ${keys}, and ${total}. Revoke some first, or change the plan.`;
}

export function ownerRules(deps: OwnerDependencies): OwnerRules {
  const { store, settings } = deps;
  const leases = new Leases(store);

  /** The owners that may have only so many keys. */
  async function findBounded(adder: KeyAdder, ownerIds: readonly string[]): Promise<Terms[]> {
    if (adder === 'other' && !mayHaveTerms(deps)) return [];
    return (await readTerms(deps, [...new Set(ownerIds)])).filter((terms) => limitOf(terms, adder) !== null);
  }

  return {
    async findDefaults(ownerIds) {
      const all = mayHaveTerms(deps) ? await readTerms(deps, [...new Set(ownerIds)]) : [];
      return new Map(all.map((terms) => [terms.record.id, replacedDefaults(terms, limitNames)]));
    },

    async holdKeyCount(adder, ownerIds, work) {
      const bounded = (await findBounded(adder, ownerIds)).map(({ record }) => record.id);
      return bounded.length > 0 ? leases.hold(bounded, work) : work();
    },

    async findFull(adder, ownerIds) {
      const full = new Map<string, string>();
      const bounded = await findBounded(adder, ownerIds);
      if (bounded.length === 0) return full;
      const counts = await store.measureKeys(
        bounded.map(({ record }) => record.id),
        deps.now(),
      );
      for (const id of ownerIds) counts.set(id, (counts.get(id) ?? 0) + 1);
      for (const terms of bounded) {
        const limit = limitOf(terms, adder) ?? Infinity;
        const asked = counts.get(terms.record.id) ?? 0;
        if (asked > limit) full.set(terms.record.id, describeLimit(terms, limit, asked));
      }
      return full;
    },

    keep: (ownerId) => store.insert(blankOwner(ownerId)),
    announce: () => settings.announceOwners(),
  };
}

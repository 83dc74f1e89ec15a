import type { GraphQLSchema } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Grant } from '../../access/grant.js';
import type { Requirement } from '../../access/requirement.js';
import { anyCovers } from '../../access/scopes.js';
import type { Plan } from '../../directives/plan.js';
import { findMet } from '../scope-rules.js';
import { buildView, type View } from './build.js';
import { Usable } from './usable.js';

/** Fields and arguments in all the views of one schema. A view is counted as at least a thousandth of it. */
const maxSize = 100_000;

/** The views of one schema. Callers whose rights differ only in what the schema never asks share one. */
class Views {
  readonly #plan: Plan;
  readonly #requirements: readonly Requirement[];
  readonly #rootFields: readonly string[];
  readonly #views = new LRUCache<string, View>({
    maxSize,
    sizeCalculation: ({ size }) => Math.min(maxSize, Math.max(maxSize / 1000, size)),
  });

  constructor(plan: Plan) {
    const fields = [...plan.fields.values()];
    const inputs = [...fields.flatMap((guard) => guard.inputs), ...[...plan.inputs.values()].flat()];
    const all = [...fields, ...plan.types.values(), ...inputs].flatMap(({ requirements }) => requirements);
    this.#plan = plan;
    this.#requirements = [
      ...new Map(all.map((requirement) => [JSON.stringify(requirement), requirement])).values(),
    ];
    this.#rootFields = fields.filter(({ root }) => root !== null).map(({ coordinate }) => coordinate);
  }

  of(grant: Grant): GraphQLSchema {
    const answers = [
      ...this.#requirements.map((requirement) => findMet(grant, requirement) !== undefined),
      ...this.#rootFields.map((coordinate) => anyCovers(grant.fields, coordinate)),
    ];
    const name = answers.map(Number).join('');
    const view = this.#views.get(name) ?? buildView(this.#plan.schema, new Usable(this.#plan, grant));
    this.#views.set(name, view);
    return view.schema;
  }
}

const viewsByPlan = new WeakMap<Plan, Views>();

/** The part of a schema that these rights can use. */
export function viewOf(plan: Plan, grant: Grant): GraphQLSchema {
  const views = viewsByPlan.get(plan) ?? new Views(plan);
  viewsByPlan.set(plan, views);
  return views.of(grant);
}

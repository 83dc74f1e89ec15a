import { type FieldGuard, idRulesOf, type InputGuard, type Plan, type TypeGuard } from './plan.js';
import type { IdRule } from './rules.js';

export interface ApiKeyScope {
  name: string;
  /** Schema coordinates. */
  fields: string[];
}

type Guard = FieldGuard | TypeGuard | InputGuard;

function idRulesOn(guard: Guard): readonly IdRule[] {
  if ('byArg' in guard) return idRulesOf(guard);
  return 'byField' in guard ? guard.byField : [];
}

function scopesOf(guard: Guard): string[] {
  return [
    ...guard.requirements.flat(2),
    ...idRulesOn(guard).flatMap((rule) => (rule.kind === 'owner' ? rule.unless : [])),
  ];
}

/** Every scope that the protected schemas name, with what it guards, and every root field. */
export class ScopeCatalogue {
  hasScopedSchema = false;
  /** Weak, since a host may replace its schema again and again. */
  #plans: WeakRef<Plan>[] = [];
  readonly rootFields = new Set<string>();
  readonly #coordinates = new Map<string, Set<string>>();

  get plans(): Plan[] {
    return this.#plans.flatMap((plan) => plan.deref() ?? []);
  }

  add(plan: Plan): void {
    this.#plans = [...this.plans, plan].map((served) => new WeakRef(served));
    this.hasScopedSchema ||= plan.options.introspection === 'scoped';
    for (const { root, coordinate } of plan.fields.values()) if (root) this.rootFields.add(coordinate);
    const inputs = new Set([...plan.fields.values()].flatMap((guard) => guard.inputs));
    for (const input of inputs) for (const inner of input.inner) inputs.add(inner);
    for (const guard of [...plan.fields.values(), ...plan.types.values(), ...inputs]) {
      for (const scope of scopesOf(guard)) {
        this.#coordinates.set(
          scope,
          (this.#coordinates.get(scope) ?? new Set<string>()).add(guard.coordinate),
        );
      }
    }
  }

  list(): ApiKeyScope[] {
    return [...this.#coordinates.keys()]
      .sort()
      .map((name) => ({ name, fields: [...(this.#coordinates.get(name) ?? [])].sort() }));
  }
}

import type { GraphQLSchema } from 'graphql';
import type { Plan } from '../directives/plan.js';
import { planOf } from '../guards/protect.js';
import type { Gate } from '../requests/gate.js';

const gates = new WeakMap<object, Gate>();

export function rememberGate(keyscope: object, gate: Gate): void {
  gates.set(keyscope, gate);
}

/** For the adapters that are entry points of their own, and are given the public object. */
export function gateOf(keyscope: object): Gate {
  const gate = gates.get(keyscope);
  if (!gate) throw new TypeError('This needs what `await createKeyscope()` gives.');
  return gate;
}

export function planFor(keyscope: object, schema: GraphQLSchema): Plan {
  return planOf(gateOf(keyscope), schema);
}

import { getNamedType, type GraphQLObjectType, type GraphQLOutputType, type SelectionSetNode } from 'graphql';
import type { WindowCharge } from '../budget/counters.js';
import { possibleTypes } from '../directives/read-schema.js';
import type { FieldGuard } from '../directives/plan.js';
import type { Selections } from './selections.js';

interface Price {
  credits: number;
  readonly counts: Map<FieldGuard['limits'][number], number>;
}

/** Past any balance or limit, and small enough to add and to send to Redis exactly. */
const unpayable = 2 ** 32;
/** Merged fields can be made to differ in exponentially many ways, so the work has a ceiling. */
const maxSteps = 250_000;

const sum = (a: number, b: number): number => Math.min(unpayable, a + b);
const free = (): Price => ({ credits: 0, counts: new Map() });

function combine(total: Price, part: Price, merge: (a: number, b: number) => number): void {
  total.credits = merge(total.credits, part.credits);
  for (const [limit, count] of part.counts)
    total.counts.set(limit, merge(total.counts.get(limit) ?? 0, count));
}

/**
 * What an operation's `@credits` and `@rateLimit` fields come to, or null if it is too involved to tell. Each place
 * in the response counts once; of the types that one place can take, the most expensive counts; what is denied is free.
 */
export function priceOperation(
  selections: Selections,
  rootType: GraphQLObjectType,
): { credits: number; windows: WindowCharge[] } | null {
  const { operation } = selections;
  const { schema, types, pricedTypes } = operation.plan;
  const known = new Map<string, Price>();
  const ids = new Map<SelectionSetNode, number>();
  const idOf = (set: SelectionSetNode): number | undefined => {
    if (!ids.has(set)) ids.set(set, ids.size);
    return ids.get(set);
  };
  const lastStep = selections.steps + maxSteps;

  const isHidden = ({ name }: GraphQLObjectType): boolean => {
    const guard = types.get(name);
    return operation.enforces() && Boolean(guard && operation.checkScopes(guard));
  };

  const priceObject = (sets: readonly SelectionSetNode[], type: GraphQLObjectType): Price => {
    const total = free();
    for (const nodes of selections.collect(sets, type)) {
      const field = type.getFields()[nodes[0].name.value];
      const guard = selections.guardOf(type, nodes[0]);
      if (!field || (guard && operation.enforces(guard) && selections.check(guard, nodes[0]))) continue;
      if (guard) {
        const counts = new Map(guard.limits.map((limit) => [limit, 1]));
        combine(total, { credits: guard.credits ?? 0, counts }, sum);
      }
      const inner = nodes.flatMap((node) => node.selectionSet ?? []);
      if (inner.length > 0) combine(total, pricePlace(inner, field.type), sum);
    }
    return total;
  };

  const pricePlace = (sets: readonly SelectionSetNode[], declared: GraphQLOutputType): Price => {
    const name = `${getNamedType(declared).name} ${sets.map(idOf).join()}`;
    let highest = known.get(name);
    if (highest) return highest;
    highest = free();
    for (const type of possibleTypes(schema, declared)) {
      if (selections.steps > lastStep) break;
      if (pricedTypes.has(type.name) && !isHidden(type)) combine(highest, priceObject(sets, type), Math.max);
    }
    known.set(name, highest);
    return highest;
  };

  const { credits, counts } = pricedTypes.has(rootType.name)
    ? priceObject([operation.source.node.selectionSet], rootType)
    : free();
  if (selections.steps > lastStep) return null;
  return { credits, windows: [...counts].map(([limit, cost]) => ({ ...limit, cost })) };
}

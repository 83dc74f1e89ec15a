import {
  type FieldNode,
  getNamedType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLOutputType,
  OperationTypeNode,
  type SelectionSetNode,
} from 'graphql';
import type { WindowCharge } from '../../budget/counters.js';
import type { CostModel } from '../../directives/cost-model.js';
import type { FieldGuard } from '../../directives/plan.js';
import { possibleTypes } from '../../directives/read-schema.js';
import { refuse, type Refusal } from '../../refusal.js';
import { ArgumentScale, hasOneSlice, slicedSize } from './arguments.js';
import { type CostlyField, type Layout, type Place, product, sum, toPlace } from './estimate.js';
import type { Selections } from '../selections.js';

type Field = GraphQLField<unknown, unknown>;

/** What `@credits` and `@rateLimit` come to. */
interface Charges {
  credits: number;
  readonly counts: Map<FieldGuard['limits'][number], number>;
}

/** What a field tells the objects that it returns. */
interface FromParent {
  /** In place of their type's. */
  readonly weight: number | null;
  /** The size of their `sizedFields`. */
  readonly size: number;
  readonly sizedFields: readonly string[];
}

interface Price {
  readonly credits: number;
  readonly windows: WindowCharge[];
  /** Null where cost is not counted. */
  readonly estimate: Layout | null;
}

/** Merged fields can be made to differ in exponentially many ways, so the work has a ceiling. */
const maxSteps = 250_000;
const mutationPoints = 10;
const weightless: FromParent = { weight: 0, size: 0, sizedFields: [] };

const noCharges = (): Charges => ({ credits: 0, counts: new Map() });

function combine(total: Charges, part: Charges, merge: (a: number, b: number) => number): void {
  total.credits = merge(total.credits, part.credits);
  for (const [limit, count] of part.counts)
    total.counts.set(limit, merge(total.counts.get(limit) ?? 0, count));
}

/**
 * One walk over an operation. Of the types that one place in the answer can take, the most expensive counts. What is
 * denied in advance is free, and so are introspection and the management API. Credits and field limits count each
 * place once, and cost counts each value.
 */
class Pricing {
  refusal: Refusal | null = null;
  /** Whether any field of the host's own will run. */
  runsHostField = false;
  readonly #selections: Selections;
  readonly #costs: CostModel | null;
  readonly #lastStep: number;
  readonly #places = new Map<string, { charges: Charges; place: Place }>();
  readonly #setIds = new Map<SelectionSetNode, number>();
  #arguments: ArgumentScale | undefined;

  constructor(selections: Selections, costs: CostModel | null) {
    this.#selections = selections;
    this.#costs = costs;
    this.#lastStep = selections.steps + maxSteps;
  }

  get isTooInvolved(): boolean {
    return this.#selections.steps > this.#lastStep;
  }

  /** Adds what one object owes to `charges`. */
  object(
    sets: readonly SelectionSetNode[],
    type: GraphQLObjectType,
    from: FromParent,
    charges: Charges,
  ): Layout {
    const selections = this.#selections;
    const weight = from.weight ?? this.#costs?.ofType(type) ?? 0;
    const keys: string[] = [];
    const fields: CostlyField[] = [];
    let typeKey: string | undefined;
    let points = weight;
    for (const nodes of selections.collect(sets, type)) {
      const [node] = nodes;
      const key = (node.alias ?? node.name).value;
      keys.push(key);
      if (node.name.value === '__typename') typeKey = key;
      const field = type.getFields()[node.name.value];
      const guard = selections.guardOf(type, node);
      if (!field || (guard && this.#isFree(guard, node))) continue;
      this.runsHostField = true;
      if (guard && (guard.credits || guard.limits.length > 0)) {
        const counts = new Map(guard.limits.map((limit) => [limit, 1]));
        combine(charges, { credits: guard.credits ?? 0, counts }, sum);
      }
      const priced = this.#field(nodes, type, field, from, charges);
      if (!priced) continue;
      fields.push(priced.field);
      points = sum(points, priced.points);
    }
    return { typeNames: [type.name], keys, typeKey, weight, fields, points };
  }

  #isFree(guard: FieldGuard, node: FieldNode): boolean {
    const selections = this.#selections;
    return (
      guard.isManagement || (selections.operation.enforces(guard) && selections.check(guard, node) !== null)
    );
  }

  /** Null for a field that can cost no points. */
  #field(
    nodes: readonly [FieldNode, ...FieldNode[]],
    parent: GraphQLObjectType,
    field: Field,
    from: FromParent,
    charges: Charges,
  ): { field: CostlyField; points: number } | null {
    const [node] = nodes;
    const costs = this.#costs;
    if (!costs) {
      if (node.selectionSet) this.#place(nodes, field.type, weightless, charges);
      return null;
    }

    const cost = costs.ofField(parent, field);
    const { weight, listDepth, sizedFields, weighedArguments } = cost;
    const readsArguments = cost.slicingArguments.length > 0 || weighedArguments.length > 0;
    if (weight === 0 && !node.selectionSet && !readsArguments) return null;
    const args = readsArguments ? this.#selections.argumentsOf({ field }, node) : {};
    if (cost.requiresOne && !hasOneSlice(cost, args)) {
      const names = cost.slicingArguments.map(({ path }) => path.join('.')).join(', ');
      const message = `${parent.name}.${field.name} needs exactly one of these arguments, to say how many: ${names}.`;
      this.refusal ??= refuse('LIMIT_EXCEEDED', message);
    }
    const sliced = slicedSize(cost, args);
    const size = from.sizedFields.includes(field.name)
      ? Math.max(from.size, sliced ?? 0)
      : (sliced ?? cost.unslicedSize);
    const toResult = { weight, size: sizedFields.length > 0 ? size : 0, sizedFields };
    const value = node.selectionSet ? this.#place(nodes, field.type, toResult, charges) : (weight ?? 0);
    const count = listDepth === 0 ? 1 : product(size, costs.listSize ** (listDepth - 1));
    const argumentPoints = (this.#arguments ??= new ArgumentScale(costs)).weigh(weighedArguments, node, args);
    return {
      field: { key: (node.alias ?? node.name).value, listDepth, argumentPoints, value },
      points: sum(argumentPoints, product(count, typeof value === 'number' ? value : value.points)),
    };
  }

  #place(
    nodes: readonly FieldNode[],
    declared: GraphQLOutputType,
    from: FromParent,
    charges: Charges,
  ): Place {
    const sets = nodes.flatMap((node) => node.selectionSet ?? []);
    const setIds = sets.map((set) => this.#idOf(set)).join();
    const name = `${getNamedType(declared).name} ${setIds} ${from.weight} ${from.size} ${from.sizedFields.join()}`;
    let known = this.#places.get(name);
    if (!known) {
      const highest = noCharges();
      const layouts: Layout[] = [];
      for (const type of possibleTypes(this.#selections.operation.plan.schema, declared)) {
        if (this.isTooInvolved) break;
        if (!this.#canCost(type)) continue;
        const ofType = noCharges();
        layouts.push(this.object(sets, type, from, ofType));
        combine(highest, ofType, Math.max);
      }
      known = { charges: highest, place: toPlace(this.#places.size, this.#costs ? layouts : []) };
      this.#places.set(name, known);
    }
    combine(charges, known.charges, sum);
    return known.place;
  }

  #canCost({ name }: GraphQLObjectType): boolean {
    const { operation } = this.#selections;
    const { types, pricedTypes } = operation.plan;
    if (!this.#costs && !pricedTypes.has(name)) return false;
    const guard = types.get(name);
    return !guard || !operation.enforces() || !operation.checkScopes(guard);
  }

  #idOf(set: SelectionSetNode): number {
    const id = this.#setIds.get(set) ?? this.#setIds.size;
    this.#setIds.set(set, id);
    return id;
  }
}

/** What an operation's fields come to, or why that cannot be told. */
export function priceOperation(selections: Selections, rootType: GraphQLObjectType): Price | Refusal {
  const { plan, source, countsCost } = selections.operation;
  if (!countsCost && !plan.pricedTypes.has(rootType.name)) return { credits: 0, windows: [], estimate: null };
  const pricing = new Pricing(selections, countsCost ? plan.costs : null);
  const charges = noCharges();
  const root = pricing.object([source.node.selectionSet], rootType, weightless, charges);
  if (pricing.isTooInvolved)
    return refuse('FORBIDDEN', 'This operation is too involved to be priced. Split it.');
  if (pricing.refusal) return pricing.refusal;
  const weight =
    source.node.operation === OperationTypeNode.MUTATION && pricing.runsHostField ? mutationPoints : 0;
  return {
    credits: charges.credits,
    windows: [...charges.counts].map(([limit, cost]) => ({ ...limit, cost })),
    estimate: countsCost ? { ...root, weight, points: sum(weight, root.points) } : null,
  };
}

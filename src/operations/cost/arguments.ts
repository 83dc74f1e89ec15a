/** What a field's arguments do to its cost. */
import type { FieldNode } from 'graphql';
import type { CostModel, Sizing, WeighedInput } from '../../directives/cost-model.js';
import { sum, unpayable } from './estimate.js';
import type { Variables } from '../supplied.js';

const isGiven = (value: unknown): boolean => value !== null && value !== undefined;
const isWritten = (node: FieldNode, name: string | undefined): boolean =>
  node.arguments?.some((argument) => argument.name.value === name) ?? false;

function readPath(args: Variables, path: readonly string[]): unknown {
  return path.reduce<unknown>((value, step) => (value as Variables | null | undefined)?.[step], args);
}

/** Many stores read 0 as "no limit", and a negative number as that or as its opposite. Neither may come cheaper. */
function sliceSize(value: unknown, unslicedSize: number): number {
  if (Array.isArray(value)) return value.length || unslicedSize;
  const number = ['number', 'bigint', 'string'].includes(typeof value) ? Number(value) : NaN;
  const size = Math.min(unpayable, Math.ceil(Math.abs(number)) || 0);
  return number >= 1 ? size : Math.max(size, unslicedSize);
}

/** The size that a field's slicing arguments give it, or null if none has a value. */
export function slicedSize(sizing: Sizing, args: Variables): number | null {
  let size: number | null = null;
  for (const { path } of sizing.slicingArguments) {
    const value = readPath(args, path);
    if (isGiven(value)) size = Math.max(size ?? sizing.leastSize, sliceSize(value, sizing.unslicedSize));
  }
  return size;
}

/** A default counts as the one only where the client gives no other. */
export function hasOneSlice({ slicingArguments }: Sizing, args: Variables): boolean {
  const given = slicingArguments.filter(({ path }) => isGiven(readPath(args, path)));
  const chosen = given.filter(({ path, defaults }) => !defaults.includes(readPath(args, path)));
  return given.length > 0 && chosen.length <= 1;
}

/** Weighs the arguments of one operation. A variable is weighed once, however many fields take it. */
export class ArgumentScale {
  readonly #costs: CostModel;
  #weighed: Map<string, Map<unknown, number>> | undefined;

  constructor(costs: CostModel) {
    this.#costs = costs;
  }

  /** Only those that the client wrote count. */
  weigh(inputs: readonly WeighedInput[], node: FieldNode, args: Variables): number {
    return inputs.reduce(
      (points, input) =>
        isWritten(node, input.name) ? sum(points, this.#value(input, args[input.name])) : points,
      0,
    );
  }

  #value(input: WeighedInput, value: unknown): number {
    if (!isGiven(value)) return 0;
    if (typeof value !== 'object') return input.weight ?? 0;
    this.#weighed ??= new Map();
    const weighed = this.#weighed.get(input.kind) ?? new Map<unknown, number>();
    this.#weighed.set(input.kind, weighed);
    const points = weighed.get(value) ?? this.#contents(input, value as Variables | unknown[]);
    weighed.set(value, points);
    return points;
  }

  #contents(input: WeighedInput, value: Variables | unknown[]): number {
    if (Array.isArray(value))
      return value.reduce<number>((points, item) => sum(points, this.#value(input, item)), input.weight ?? 0);
    const inside = this.#costs.insideOf(input.type);
    if (!inside) return input.weight ?? 0;
    return inside.reduce(
      (points, field) => sum(points, this.#value(field, value[field.name])),
      input.weight ?? 1,
    );
  }
}

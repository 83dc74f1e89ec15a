import { type CostlyField, type Layout, type Place, sum } from './estimate.js';

type Data = Readonly<Record<string, unknown>>;

/** As an executor gives it, before any error is masked or formatted. */
export interface Answer {
  readonly data?: unknown;
  readonly errors?: readonly { readonly path?: readonly (string | number)[] | undefined }[] | undefined;
}

const isObject = (value: unknown): value is Data => typeof value === 'object' && value !== null;

function fits(object: Data, { keys, typeKey, typeNames }: Layout): boolean {
  if (typeKey !== undefined && !typeNames.includes(object[typeKey] as string)) return false;
  return keys.length === Object.keys(object).length && keys.every((key) => Object.hasOwn(object, key));
}

/** Weighs the values of one answer. */
class Scale {
  /** An object that may be of several types is weighed as each, and so would all that lies within it. */
  #weighed: Map<Place, Map<Data, number>> | undefined;

  object(object: Data, layout: Layout): number {
    let points = layout.weight;
    for (const field of layout.fields)
      points += field.argumentPoints + this.#values(object[field.key], field, field.listDepth);
    return points;
  }

  #values(value: unknown, field: CostlyField, listDepth: number): number {
    if (value === null || value === undefined) return 0;
    if (listDepth === 0)
      return typeof field.value === 'number' ? field.value : this.#at(value as Data, field.value);
    let points = 0;
    if (Array.isArray(value)) for (const item of value) points += this.#values(item, field, listDepth - 1);
    return points;
  }

  #at(object: Data, place: Place): number {
    const { layouts } = place;
    if (layouts.length < 2) return layouts[0] ? this.object(object, layouts[0]) : 0;
    this.#weighed ??= new Map();
    const weighed = this.#weighed.get(place) ?? new Map<Data, number>();
    this.#weighed.set(place, weighed);
    const points = weighed.get(object) ?? this.#ofUnknownType(object, layouts);
    weighed.set(object, points);
    return points;
  }

  /**
   * Leaving out `__typename` buys nothing: the object counts as the most expensive type that it could be. It counts past
   * that type's estimate only if it does so as every type.
   */
  #ofUnknownType(object: Data, layouts: readonly Layout[]): number {
    const fitting = layouts.filter((layout) => fits(object, layout));
    let [least, most] = [Infinity, 0];
    for (const layout of fitting.length > 0 ? fitting : layouts) {
      const points = this.object(object, layout);
      least = Math.min(least, points);
      most = Math.max(most, Math.min(points, layout.points));
    }
    return Math.max(least, most);
  }
}

/** Whether an error has nulled more than its own field, and so taken work that was done out of the answer. */
function hasLostData({ data, errors = [] }: Answer): boolean {
  return errors.some(({ path }) => {
    const parent = path?.slice(0, -1).reduce((value, step) => (isObject(value) ? value[step] : null), data);
    return !isObject(parent);
  });
}

/** What an answer held. Where errors have emptied part of it, the estimate is the least that it costs. */
export function actualCost(estimate: Layout, answer: Answer): number {
  if (!isObject(answer.data)) return estimate.points;
  const held = sum(0, new Scale().object(answer.data, estimate));
  return hasLostData(answer) ? Math.max(held, estimate.points) : held;
}

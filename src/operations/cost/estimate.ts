/** What an operation is estimated to cost, in the shape of its answer, so that the answer can be measured by it. */

/** Past any balance or limit, and small enough to add and to send to Redis exactly. */
export const unpayable = 2 ** 32;

export const sum = (a: number, b: number): number => Math.min(unpayable, a + b);
export const product = (a: number, b: number): number => Math.min(unpayable, a * b);

/** A selected field that can cost anything. */
export interface CostlyField {
  /** Its name in the answer. */
  readonly key: string;
  readonly listDepth: number;
  /** Owed once, however many values it has. */
  readonly argumentPoints: number;
  /** The weight of each scalar or enum, or the place of each object. */
  readonly value: number | Place;
}

/** What is selected of an object. Types that cannot be told apart in the answer, and cost the same, share one. */
export interface Layout {
  readonly typeNames: string[];
  /** Every name that such an object has in the answer, and the one under which it gives its type, if any. */
  readonly keys: readonly string[];
  readonly typeKey: string | undefined;
  readonly weight: number;
  readonly fields: readonly CostlyField[];
  /** The estimate for one such object. */
  readonly points: number;
}

/** One place in the answer where objects stand. */
export interface Place {
  readonly id: number;
  readonly layouts: readonly Layout[];
  /** The estimate of its most expensive layout. */
  readonly points: number;
}

function signatureOf({ keys, typeKey, weight, fields, points }: Layout): string {
  const parts = fields.map(({ value, ...field }) => [field, typeof value === 'number' ? value : [value.id]]);
  return JSON.stringify([keys, typeKey, weight, points, parts]);
}

/** An interface may have hundreds of types, of which a document tells few apart. */
export function toPlace(id: number, layouts: readonly Layout[]): Place {
  const points = layouts.reduce((highest, layout) => Math.max(highest, layout.points), 0);
  if (layouts.length < 2) return { id, layouts, points };
  const distinct = new Map<string, Layout>();
  for (const layout of layouts) {
    const signature = signatureOf(layout);
    const alike = distinct.get(signature);
    if (alike) alike.typeNames.push(...layout.typeNames);
    else distinct.set(signature, layout);
  }
  return { id, layouts: [...distinct.values()], points };
}

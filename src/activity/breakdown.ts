/** Requests by refusal's code, by root field, by key and by owner, and the rate-limited ones by key. */
export const rankings = ['refusals', 'rootFields', 'keys', 'owners', 'throttled'] as const;
export type Ranking = (typeof rankings)[number];
export type CountsByName = Map<string, number>;
export type Breakdown = Partial<Record<Ranking, CountsByName>>;

export function count(breakdown: Breakdown, ranking: Ranking, name: string, amount: number): void {
  const counts = (breakdown[ranking] ??= new Map<string, number>());
  counts.set(name, (counts.get(name) ?? 0) + amount);
}

export function addAll(
  total: Breakdown,
  part: Partial<Record<Ranking, Iterable<readonly [string, number]>>>,
): void {
  for (const ranking of rankings)
    for (const [name, amount] of part[ranking] ?? []) count(total, ranking, name, amount);
}

export function highest(counts: CountsByName | undefined, most: number): [string, number][] {
  return [...(counts ?? [])].sort((a, b) => b[1] - a[1]).slice(0, most);
}

/** The sum of stored breakdowns. */
export function readBreakdowns(texts: readonly string[]): Breakdown {
  const total: Breakdown = {};
  for (const text of texts) addAll(total, JSON.parse(text) as Record<Ranking, [string, number][]>);
  return total;
}

import { LRUCache } from 'lru-cache';
import { randomBase62 } from '../keys/format.js';
import { allTraffic } from './store.js';

/** Requests by refusal's code, by root field, by key and by owner, and the rate-limited ones by key. */
const rankings = ['refusals', 'rootFields', 'keys', 'owners', 'throttled'] as const;
export type Ranking = (typeof rankings)[number];
export type CountsByName = Map<string, number>;
export type Breakdown = Partial<Record<Ranking, CountsByName>>;

/** Of each ranking, a node stores this many names for an hour, so that a report reads little however many there are. */
const storedNames = 25;
/** Beyond twice as many, the lowest are forgotten. */
const rememberedNames = 1000;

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

interface Running {
  readonly writer: string;
  readonly total: Breakdown;
}

/** This node's breakdowns of each hour so far. It stores each whole under a name of its own, so no write is counted twice. */
export class RunningBreakdowns {
  readonly #ofOwners = new LRUCache<string, Running>({
    maxSize: 100_000,
    sizeCalculation: ({ total }) => rankings.reduce((size, ranking) => size + (total[ranking]?.size ?? 0), 3),
  });
  /** Apart, so that no number of owners pushes it out: one that is begun again is stored beside the first. */
  readonly #ofAll = new LRUCache<string, Running>({ max: 3 });
  readonly #node = randomBase62(8);
  #begun = 0;

  /** Adds to one subject's hour, and gives what to store. */
  add(subject: string, hour: number, part: Breakdown): Record<string, string> {
    const name = `${hour} ${subject}`;
    const running = subject === allTraffic ? this.#ofAll : this.#ofOwners;
    const { writer, total } = running.get(name) ?? { writer: this.#node + this.#begun++, total: {} };
    addAll(total, part);
    const stored: Partial<Record<Ranking, [string, number][]>> = {};
    for (const ranking of rankings) {
      const counts = total[ranking];
      if (!counts) continue;
      if (counts.size > 2 * rememberedNames) total[ranking] = new Map(highest(counts, rememberedNames));
      stored[ranking] = highest(total[ranking], storedNames);
    }
    running.set(name, { writer, total });
    return { [writer]: JSON.stringify(stored) };
  }
}

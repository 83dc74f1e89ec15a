import { LRUCache } from 'lru-cache';
import { randomBase62 } from '../keys/format.js';
import { addAll, type Breakdown, highest, type Ranking, rankings } from './breakdown.js';
import { allTraffic } from './store.js';

/** Of each ranking, a node stores this many names for an hour, so that a report reads little however many there are. */
const storedNames = 25;
/** Beyond twice as many, the lowest are forgotten. */
const rememberedNames = 1000;
const leastInTurn = 100;
const mostTurns = 12;

interface Running {
  readonly writer: string;
  readonly total: Breakdown;
}

interface Waiting {
  readonly subject: string;
  readonly hour: number;
  readonly part: Breakdown;
  readonly turn: number;
}

export interface BreakdownToStore {
  readonly subject: string;
  readonly hour: number;
  readonly breakdowns: Record<string, string>;
}

export const subjectHour = (subject: string, hour: number): string => `${hour} ${subject}`;

/**
 * This node's breakdowns of each hour so far. It stores each whole under a name of its own, so no write is counted twice.
 * No two can share an update, as equal counts can, so where many owners are active they take turns.
 */
export class RunningBreakdowns {
  readonly #ofOwners = new LRUCache<string, Running>({
    maxSize: 100_000,
    sizeCalculation: ({ total }) => rankings.reduce((size, ranking) => size + (total[ranking]?.size ?? 0), 3),
  });
  /** Apart, so that no number of owners pushes it out: one that is begun again is stored beside the first. */
  readonly #ofAll = new LRUCache<string, Running>({ max: 3 });
  /** What has not been stored yet, oldest first. */
  readonly #waiting = new Map<string, Waiting>();
  readonly #node = randomBase62(8);
  #begun = 0;
  #turn = 0;

  /** It may keep `part`, and change it. */
  add(subject: string, hour: number, part: Breakdown): void {
    const name = subjectHour(subject, hour);
    const waiting = this.#waiting.get(name);
    if (waiting) addAll(waiting.part, part);
    else this.#waiting.set(name, { subject, hour, part, turn: this.#turn });
  }

  /** Those that have waited longest. None waits for more than `mostTurns` calls. */
  takeNextTurn(): BreakdownToStore[] {
    const share = Math.max(leastInTurn, this.#waiting.size / mostTurns);
    const overdue = ++this.#turn - mostTurns;
    return this.take(({ turn }, place) => place < share || turn <= overdue);
  }

  /** The breakdown of all traffic never waits. */
  take(isWanted: (waiting: Waiting, place: number) => boolean): BreakdownToStore[] {
    return [...this.#waiting.values()]
      .filter((waiting, place) => waiting.subject === allTraffic || isWanted(waiting, place))
      .map((waiting) => this.#takeOne(waiting));
  }

  #takeOne({ subject, hour, part }: Waiting): BreakdownToStore {
    const name = subjectHour(subject, hour);
    this.#waiting.delete(name);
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
    return { subject, hour, breakdowns: { [writer]: JSON.stringify(stored) } };
  }
}

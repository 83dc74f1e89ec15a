import { slicesPerWindow } from '../../budget/counters.js';

interface Slice {
  lastAt: number;
  count: number;
}

/** One sliding window. The script in `redis/scripts.ts` is the same algorithm. */
export class SlidingWindow {
  readonly #lengthMs: number;
  readonly #slices: Slice[] = [];
  #total = 0;

  constructor(lengthMs: number) {
    this.#lengthMs = lengthMs;
  }

  /** Forgets the slices that have left the window, and gives the count of the rest. */
  countAt(now: number): number {
    for (
      let oldest = this.#slices[0];
      oldest && oldest.lastAt + this.#lengthMs <= now;
      oldest = this.#slices[0]
    ) {
      this.#total -= oldest.count;
      this.#slices.shift();
    }
    return this.#total;
  }

  /** The time until `calls` of the counted calls have left the window. */
  freedInMs(calls: number, now: number): number {
    let freed = 0;
    const slice = this.#slices.find(({ count }) => (freed += count) >= calls);
    return Math.ceil((slice?.lastAt ?? now) + this.#lengthMs - now);
  }

  add(cost: number, now: number): void {
    const newest = this.#slices.at(-1);
    if (newest && this.#sliceNumber(newest.lastAt) >= this.#sliceNumber(now)) {
      newest.lastAt = Math.max(newest.lastAt, now);
      newest.count += cost;
    } else {
      this.#slices.push({ lastAt: now, count: cost });
    }
    this.#total += cost;
  }

  /** Takes back what was added at `addedAt`, unless its slice has left the window since. */
  remove(cost: number, addedAt: number): void {
    const slice = this.#slices.find(({ lastAt }) => this.#sliceNumber(lastAt) === this.#sliceNumber(addedAt));
    if (!slice || slice.count < cost) return;
    slice.count -= cost;
    this.#total -= cost;
    if (slice.count === 0) this.#slices.splice(this.#slices.indexOf(slice), 1);
  }

  #sliceNumber(time: number): number {
    return Math.floor(time / (this.#lengthMs / slicesPerWindow));
  }
}

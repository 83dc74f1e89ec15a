import { badInput } from '../errors.js';
import type { KeyDependencies } from '../keys/dependencies.js';
import { allLargeFields } from '../keys/store.js';
import type { OwnerDependencies } from '../owners/dependencies.js';
import { ownerSubject } from '../owners/record.js';
import { type Breakdown, type CountsByName, highest, readBreakdowns } from './breakdown.js';
import { type ActivityStore, allTraffic, dayMs, requestsOf, type UsageCounts } from './store.js';
import { type ApiKeyUsage, type Period, readPeriod, toBuckets, type UsageOptions } from './usage-report.js';

export interface ReportSources {
  readonly keys: Pick<KeyDependencies, 'store' | 'now'>;
  readonly owners: OwnerDependencies;
  readonly store: ActivityStore;
}

/** A key's or an owner's part of the traffic. `name` is null for a deleted key, or an owner that has none. */
export interface Share extends UsageCounts {
  readonly id: string;
  readonly name: string | null;
}

const maxDays = 93;
export const listed = 10;
/** A breakdown holds only each hour's highest names, so it nominates, and their own usage decides. */
const nominated = 15;

/** The traffic of all keys or of one owner's, in one period. It reads one row for each hour, however many keys there are. */
export class TrafficReport {
  readonly ownerId: string | null;
  readonly buckets: readonly ApiKeyUsage[];
  readonly #sources: ReportSources;
  readonly #period: Period;
  readonly #breakdown: Breakdown;

  private constructor(
    sources: ReportSources,
    ownerId: string | null,
    period: Period,
    buckets: ApiKeyUsage[],
    breakdown: Breakdown,
  ) {
    this.#sources = sources;
    this.ownerId = ownerId;
    this.#period = period;
    this.buckets = buckets;
    this.#breakdown = breakdown;
  }

  static async read(
    sources: ReportSources,
    ownerId: string | null,
    options: UsageOptions,
  ): Promise<TrafficReport> {
    const period = readPeriod(options, sources.keys.now());
    if (period.until - period.since > (maxDays + 1) * dayMs)
      throw badInput('since', `the limit is a period of ${maxDays} days`);
    const subject = ownerId === null ? allTraffic : ownerSubject(ownerId);
    const rows = await sources.store.readUsage(subject, period.since, period.until, true);
    const breakdown = readBreakdowns(rows.flatMap(({ breakdowns = {} }) => Object.values(breakdowns)));
    return new TrafficReport(sources, ownerId, period, toBuckets(rows, period), breakdown);
  }

  get refusals(): { name: string; count: number }[] {
    return highest(this.#breakdown.refusals, Infinity).map(([name, count]) => ({ name, count }));
  }

  busiestRootFields(isShown: (coordinate: string) => boolean): { name: string; count: number }[] {
    const shown = highest(this.#breakdown.rootFields, Infinity).filter(([name]) => isShown(name));
    return shown.slice(0, listed).map(([name, count]) => ({ name, count }));
  }

  busiestKeys(): Promise<Share[]> {
    return this.#ofKeys(this.#breakdown.keys, requestsOf);
  }

  throttledKeys(): Promise<Share[]> {
    return this.#ofKeys(this.#breakdown.throttled, ({ rateLimited }) => rateLimited);
  }

  async busiestOwners(): Promise<Share[]> {
    const top = await this.#rank(this.#breakdown.owners, ownerSubject, requestsOf);
    return withNames(top, await this.#sources.owners.store.findByIds(top.map(({ id }) => id)));
  }

  async #ofKeys(counts: CountsByName | undefined, sizeOf: (counts: UsageCounts) => number): Promise<Share[]> {
    const top = await this.#rank(counts, (id) => id, sizeOf);
    const ids = top.map(({ id }) => id);
    const records = await this.#sources.keys.store.findByIds(ids, allLargeFields);
    return withNames(
      top,
      records.filter(({ tombstone }) => !tombstone),
    );
  }

  async #rank(
    counts: CountsByName | undefined,
    subjectOf: (id: string) => string,
    sizeOf: (counts: UsageCounts) => number,
  ): Promise<Omit<Share, 'name'>[]> {
    const ids = highest(counts, nominated).map(([id]) => id);
    const sums = await this.#sources.store.measureUsage(
      ids.map(subjectOf),
      this.#period.since,
      this.#period.until,
    );
    return ids
      .flatMap((id) => {
        const sum = sums.get(subjectOf(id));
        return sum ? { id, ...sum } : [];
      })
      .sort((a, b) => sizeOf(b) - sizeOf(a))
      .slice(0, listed);
  }
}

function withNames(
  shares: readonly Omit<Share, 'name'>[],
  records: readonly Pick<Share, 'id' | 'name'>[],
): Share[] {
  return shares.map((share) => ({ ...share, name: records.find(({ id }) => id === share.id)?.name ?? null }));
}

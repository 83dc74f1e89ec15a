import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

import type { Usage } from '../../display/traffic.js';
import { useSession } from '../session.js';
import { Segments } from '../ui/fields.js';
import { IconButton } from '../ui/icon.js';
import { Failure, Skeleton } from '../ui/states.js';
import { type Loaded, useLoad } from '../ui/use-load.js';
import { dayMs, formatCount, hourMs } from '../wording.js';
import { type Series, outcomes, UsageChart } from './usage-chart.js';

const ranges = [
  [1, '24 hours'],
  [7, '7 days'],
  [30, '30 days'],
  [90, '90 days'],
] as const;

type Load<T> = (interval: 'HOUR' | 'DAY', since: Date) => Promise<T>;

/** The API leaves out the hours and days with no use. The chart needs them all. */
export async function loadSeries<T extends Pick<Series, 'buckets'>>(
  load: Load<T>,
  days: number,
): Promise<T & Series> {
  const [interval, stepMs, length] =
    days === 1 ? (['HOUR', hourMs, 24] as const) : (['DAY', dayMs, days] as const);
  const firstMs = (Math.floor(Date.now() / stepMs) - length + 1) * stepMs;
  const used = await load(interval, new Date(firstMs));
  const byStart = new Map(used.buckets.map((bucket) => [Date.parse(bucket.start), bucket]));
  // The server's clock may be ahead of the browser's.
  const lastMs = Math.max(firstMs + (length - 1) * stepMs, ...byStart.keys());
  const buckets = Array.from({ length }, (_, index): Usage => {
    const startMs = lastMs - (length - 1 - index) * stepMs;
    const start = new Date(startMs).toISOString();
    return byStart.get(startMs) ?? { start, allowed: 0, denied: 0, rateLimited: 0, creditsSpent: 0 };
  });
  return { ...used, interval, buckets };
}

interface SeriesProps {
  readonly title: string;
  readonly loaded: Loaded<Series>;
  readonly days: number;
  readonly onDays: (days: number) => void;
  readonly showsCredits: boolean;
}

export function SeriesCard({ title, loaded, days, onDays, showsCredits }: SeriesProps): JSX.Element {
  const { refresh } = useSession();
  const { data: series, problem, isLoading } = loaded;
  const totals = [...outcomes, ...(showsCredits ? ([['creditsSpent', 'Credits spent']] as const) : [])];
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <Segments label="Period" options={ranges} value={days} onChange={onDays} />
        <IconButton icon="rotate" label="Refresh" onClick={() => refresh()} />
      </header>
      {problem ? (
        <Failure what={`the ${title.toLowerCase()}`} problem={problem} />
      ) : series ? (
        <div class="results usage" aria-busy={isLoading}>
          <dl class="totals">
            {totals.map(([name, label]) => (
              <div key={name} class={name}>
                <dt>{label}</dt>
                <dd class="figure">
                  {formatCount(series.buckets.reduce((sum, bucket) => sum + bucket[name], 0))}
                </dd>
              </div>
            ))}
          </dl>
          <UsageChart series={series} />
        </div>
      ) : (
        <Skeleton rows={5} />
      )}
    </section>
  );
}

export function UsageCard({
  load,
  showsCredits,
}: {
  load: Load<readonly Usage[]>;
  showsCredits: boolean;
}): JSX.Element {
  const [days, setDays] = useState<number>(1);
  const loaded = useLoad(
    () => loadSeries(async (...period) => ({ buckets: await load(...period) }), days),
    [days],
  );
  return (
    <SeriesCard title="Usage" loaded={loaded} days={days} onDays={setDays} showsCredits={showsCredits} />
  );
}

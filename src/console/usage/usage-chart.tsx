import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Usage } from '../../display/traffic.js';
import { formatCount } from '../wording.js';

export interface Series {
  readonly interval: 'HOUR' | 'DAY';
  readonly buckets: readonly Usage[];
}

export const outcomes = [
  ['allowed', 'Allowed'],
  ['denied', 'Denied'],
  ['rateLimited', 'Rate limited'],
] as const;

const compact = new Intl.NumberFormat('en', { notation: 'compact' });
const totalOf = (bucket: Usage): number => bucket.allowed + bucket.denied + bucket.rateLimited;

/** A round number at or above the peak, whose half is a whole number too. */
function axisTop(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return (
    magnitude *
    ([2, 3, 4, 6, 8].find((step) => step * magnitude >= peak && (step * magnitude) % 2 === 0) ?? 10)
  );
}

function labelOf({ start }: Usage, interval: Series['interval']): string {
  return interval === 'HOUR'
    ? new Date(start).toLocaleTimeString(undefined, { hour: 'numeric', minute: '2-digit' })
    : new Date(start).toLocaleDateString(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
}

/** On whichever side has more room, and never past the chart's edge. */
function besideBar(index: number, count: number): Record<string, string> {
  const offset = (bars: number): string => `min(${(bars / count) * 100}% + 6px, 100% - 10rem)`;
  return index < count / 2 ? { left: offset(index + 1) } : { right: offset(count - index) };
}

export function UsageChart({ series: { interval, buckets } }: { series: Series }): JSX.Element {
  const [index, setIndex] = useState<number | null>(null);
  const peak = Math.max(...buckets.map(totalOf));
  const top = axisTop(peak);
  const last = buckets.length - 1;
  const chosen = index === null ? undefined : buckets[index];
  const ticks = [0, Math.round(last / 2), last].flatMap((at) => buckets[at] ?? []);

  function move(event: KeyboardEvent): void {
    const at = index ?? last;
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: last }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    setIndex(Math.min(last, Math.max(0, next)));
  }

  return (
    <div class="chart">
      <div class="scale" aria-hidden="true">
        {[top, top / 2, 0].map((count) => (
          <span key={count}>{peak > 0 || count === 0 ? compact.format(count) : ''}</span>
        ))}
      </div>
      <div
        class="plot"
        role="group"
        aria-label={`Requests by ${interval.toLowerCase()}. The arrow keys read each one.`}
        tabIndex={0}
        onKeyDown={move}
        onFocus={() => setIndex(index ?? last)}
        onBlur={() => setIndex(null)}
        onMouseLeave={() => setIndex(null)}
      >
        {buckets.map((bucket, at) => (
          <div
            key={bucket.start}
            class={at === index ? 'bar chosen' : 'bar'}
            onMouseEnter={() => setIndex(at)}
          >
            {outcomes.map(
              ([name]) =>
                bucket[name] > 0 && (
                  <i key={name} class={name} style={{ height: `${(bucket[name] / top) * 100}%` }} />
                ),
            )}
          </div>
        ))}
        {peak === 0 && <p class="idle muted">No requests in this period</p>}
        <div class="readout" aria-live="polite" style={besideBar(index ?? 0, buckets.length)}>
          {chosen && (
            <div>
              <strong>
                {labelOf(chosen, interval)}
                {interval === 'DAY' && ' (UTC)'}
              </strong>
              {outcomes.map(([name, label]) => (
                <p key={name} class={name}>
                  {label} <b>{formatCount(chosen[name])}</b>
                </p>
              ))}
            </div>
          )}
        </div>
      </div>
      <div class="ticks" aria-hidden="true">
        {ticks.map((bucket) => (
          <span key={bucket.start}>{labelOf(bucket, interval)}</span>
        ))}
      </div>
    </div>
  );
}

import type { JSX } from 'preact';
import { formatCount } from '../wording.js';

export interface Entry {
  readonly label: string;
  readonly count: number;
  readonly link?: string;
}

/** A card of names and counts, the highest first, each over a bar of its size. */
export function Ranking({
  title,
  entries,
  none,
}: {
  title: string;
  entries: readonly Entry[];
  none: string;
}): JSX.Element {
  const highest = Math.max(1, ...entries.map(({ count }) => count));
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
      </header>
      {entries.length === 0 ? (
        <p class="none muted">{none}</p>
      ) : (
        <ol class="ranking">
          {entries.map(({ label, count, link }) => (
            <li key={link ?? label} style={{ '--share': `${(count / highest) * 100}%` }}>
              {link ? (
                <a class="clipped" href={link}>
                  <bdi>{label}</bdi>
                </a>
              ) : (
                <bdi class="clipped">{label}</bdi>
              )}
              <span>{formatCount(count)}</span>
            </li>
          ))}
        </ol>
      )}
    </section>
  );
}

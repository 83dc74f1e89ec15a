import type { JSX } from 'preact';
import type { Credits, RateLimit } from '../api/types.js';
import { formatCount, formatSpan, plural } from '../wording.js';

export function Rates({ limits }: { limits: readonly RateLimit[] }): JSX.Element {
  return (
    <>
      {limits.map(({ limit, windowSeconds }) => (
        <p key={windowSeconds}>
          <span class="strong">{plural(limit, 'request')}</span> per{' '}
          {formatSpan(windowSeconds).replace(/^1 /, '')}
        </p>
      ))}
    </>
  );
}

export function Balance({
  credits: { remaining, refillAmount, refillInterval },
}: {
  credits: Credits;
}): JSX.Element {
  return (
    <>
      <p>
        <span class="figure">{formatCount(remaining)}</span> <span class="muted">left</span>
      </p>
      {refillAmount !== null && <progress aria-label="Credits left" value={remaining} max={refillAmount} />}
      <p class="hint">
        {refillAmount === null
          ? 'No refill.'
          : `Refills to ${formatCount(refillAmount)} each ${refillInterval?.toLowerCase()} (UTC).`}
      </p>
    </>
  );
}

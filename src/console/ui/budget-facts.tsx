import type { JSX } from 'preact';
import type { Budget, Credits, RateLimit } from '../api/types.js';
import { formatCount, formatSpan, plural } from '../wording.js';
import { Fact } from './text.js';

export function Rates({
  limits,
  unit = 'request',
}: {
  limits: readonly RateLimit[];
  unit?: string;
}): JSX.Element {
  return (
    <>
      {limits.map(({ limit, windowSeconds }) => (
        <p key={windowSeconds}>
          <span class="strong">{plural(limit, unit)}</span> per {formatSpan(windowSeconds).replace(/^1 /, '')}
        </p>
      ))}
    </>
  );
}

/** Nothing where cost is not limited. */
export function CostFact({ budget: { costLimits, maxCost } }: { budget: Budget }): JSX.Element | null {
  if (costLimits.length === 0 && maxCost === null) return null;
  return (
    <Fact label="Query cost">
      <Rates limits={costLimits} unit="point" />
      {maxCost !== null && (
        <p>
          <span class="strong">{plural(maxCost, 'point')}</span> at most for one operation
        </p>
      )}
    </Fact>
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

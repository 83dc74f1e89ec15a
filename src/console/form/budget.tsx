import type { JSX } from 'preact';
import { Checkbox, Group, Input, Segments, Select } from '../ui/fields.js';
import { timeUnits } from '../wording.js';
import { type Bind, newRateLimit } from './draft.js';
import { Rows } from './rows.js';

const rateModes = [
  ['default', "Server's default"],
  ['custom', 'Custom'],
  ['unlimited', 'Unlimited'],
] as const;

const refills = [
  ['', 'no refill'],
  ['DAY', 'refill daily to'],
  ['MONTH', 'refill monthly to'],
] as const;

export function Budget({ bind }: { bind: Bind }): JSX.Element {
  const metered = bind('isMetered');
  return (
    <>
      <Group label="Request rate" input="rateLimits">
        <Segments label="Rate limits" options={rateModes} {...bind('rateMode')} />
        {bind('rateMode').value === 'custom' && (
          <Rows noun="rate limit" blank={newRateLimit} fewest={1} {...bind('rateLimits')}>
            {({ limit, span, unitSeconds }, change) => (
              <>
                <Input label="Requests" value={limit} onChange={(limit) => change({ limit })} />
                <span class="muted">per</span>
                <Input label="Window" value={span} onChange={(span) => change({ span })} />
                <Select
                  label="Unit of the window"
                  options={timeUnits.map(([unit, seconds]) => [seconds, span === '1' ? unit : `${unit}s`])}
                  value={unitSeconds}
                  onChange={(unitSeconds) => change({ unitSeconds })}
                />
              </>
            )}
          </Rows>
        )}
      </Group>
      <Group label="Credits" input="credits">
        <Checkbox
          label="Meter this key"
          hint="Each operation spends credits. With none left, the key is refused."
          checked={metered.value}
          onChange={metered.onChange}
        />
        {metered.value && (
          <div class="row">
            <Input label="Balance" {...bind('remaining')} />
            <Select label="Refill" options={refills} {...bind('refillInterval')} />
            {bind('refillInterval').value && (
              <Input label="Refill amount" placeholder="Amount" {...bind('refillAmount')} />
            )}
          </div>
        )}
      </Group>
    </>
  );
}

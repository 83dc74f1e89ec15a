import type { JSX } from 'preact';
import { Checkbox, Group, Input, Segments, Select } from '../ui/fields.js';
import { timeUnits } from '../wording.js';
import { bindTo, type BudgetDraft, newRateLimit } from './draft.js';
import { Rows } from './rows.js';

const wording = {
  key: {
    fallback: "Server's default",
    meter: 'Meter this key',
    hint: 'Each operation spends credits. With none left, the key is refused.',
  },
  owner: {
    fallback: "Plan's",
    meter: 'Give it credits of its own',
    hint: "All its keys share them, in place of the plan's.",
  },
};

const refills = [
  ['', 'no refill'],
  ['DAY', 'refill daily to'],
  ['MONTH', 'refill monthly to'],
] as const;

interface Props {
  readonly holder: keyof typeof wording;
  readonly draft: BudgetDraft;
  readonly onChange: (part: Partial<BudgetDraft>) => void;
}

export function Budget({ holder, draft, onChange }: Props): JSX.Element {
  const bind = bindTo(draft, onChange);
  const { fallback, meter, hint } = wording[holder];
  const rateModes = [
    ['default', fallback],
    ['custom', 'Custom'],
    ['unlimited', 'Unlimited'],
  ] as const;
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
        <Checkbox label={meter} hint={hint} checked={metered.value} onChange={metered.onChange} />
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

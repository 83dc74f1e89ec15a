import type { JSX } from 'preact';
import { Checkbox, Group, Input, Segments, Select, TextField } from '../ui/fields.js';
import { timeUnits } from '../wording.js';
import { bindTo, type BudgetDraft, newRateLimit } from './draft.js';
import { Rows } from './rows.js';

const wording = {
  key: {
    fallback: "Server's default",
    noMaxCost: "In points. Empty leaves only the server's and its owner's.",
    meter: 'Meter this key',
    hint: 'Each operation spends credits. With none left, the key is refused.',
  },
  owner: {
    fallback: "Plan's",
    noMaxCost: "In points. Empty keeps the plan's.",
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

const limitKinds = {
  rateLimits: { mode: 'rateMode', title: 'Request rate', noun: 'rate limit', unit: 'Requests' },
  costLimits: { mode: 'costMode', title: 'Query cost', noun: 'cost limit', unit: 'Points' },
} as const;

function Limits({ name, holder, draft, onChange }: Props & { name: keyof typeof limitKinds }): JSX.Element {
  const bind = bindTo(draft, onChange);
  const { mode, title, noun, unit: counted } = limitKinds[name];
  const modes = [
    ['default', wording[holder].fallback],
    ['custom', 'Custom'],
    ['unlimited', 'Unlimited'],
  ] as const;
  return (
    <Group label={title} input={name}>
      <Segments
        label={name === 'rateLimits' ? 'Rate limits' : 'Cost limits'}
        options={modes}
        {...bind(mode)}
      />
      {draft[mode] === 'custom' && (
        <Rows noun={noun} blank={newRateLimit} fewest={1} {...bind(name)}>
          {({ limit, span, unitSeconds }, change) => (
            <>
              <Input label={counted} value={limit} onChange={(limit) => change({ limit })} />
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
  );
}

export function Budget(props: Props): JSX.Element {
  const bind = bindTo(props.draft, props.onChange);
  const { meter, hint, noMaxCost } = wording[props.holder];
  const metered = bind('isMetered');
  return (
    <>
      <Limits name="rateLimits" {...props} />
      <Limits name="costLimits" {...props} />
      <TextField
        label="Highest cost of one operation"
        input="maxCost"
        hint={noMaxCost}
        {...bind('maxCost')}
      />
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

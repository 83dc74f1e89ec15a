import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { expiryMs } from '../rights.js';
import { useSession } from '../session.js';
import { Group, Select } from '../ui/fields.js';
import { dayMs, formatTime } from '../wording.js';

interface Props {
  readonly value: string | null;
  readonly onChange: (expiresAt: string | null) => void;
}

const presetDays = [7, 30, 90, 365];
const inDays = (days: number): string => new Date(Date.now() + days * dayMs).toISOString();

function toLocalInput(time: string): string {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function Expiry({ value, onChange }: Props): JSX.Element {
  const { key: own } = useSession().caller;
  const [choice, setChoice] = useState<'never' | 'date' | number>(value === null ? 'never' : 'date');
  // The input keeps its own text: writing a half-typed date back would wipe it.
  const [text, setText] = useState(value ? toLocalInput(value) : '');
  const options = [
    ...(own.expiresAt === null || value === null ? [['never', 'Never'] as const] : []),
    ...presetDays
      .filter((days) => Date.now() + days * dayMs <= expiryMs(own))
      .map((days) => [days, `In ${days} days`] as const),
    ['date', 'On a date'] as const,
  ];
  function choose(next: typeof choice): void {
    const time =
      next === 'never' ? null : next === 'date' ? value || own.expiresAt || inDays(30) : inDays(next);
    setChoice(next);
    setText(time ? toLocalInput(time) : '');
    onChange(time);
  }
  function type(typed: string): void {
    setText(typed);
    setChoice('date');
    onChange(Number.isNaN(Date.parse(typed)) ? '' : new Date(typed).toISOString());
  }
  return (
    <Group
      label="Expires"
      input="expiresAt"
      hint={own.expiresAt === null ? undefined : `No later than your own key: ${formatTime(own.expiresAt)}.`}
    >
      <div class="pair">
        <Select label="Expires" options={options} value={choice} onChange={choose} />
        {value !== null && (
          <input
            type="datetime-local"
            aria-label="Expiry date and time"
            max="9999-12-31T00:00"
            value={text}
            onInput={(event) => type(event.currentTarget.value)}
          />
        )}
      </div>
    </Group>
  );
}

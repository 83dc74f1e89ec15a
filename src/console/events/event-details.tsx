import type { JSX } from 'preact';
import { Fact } from '../ui/text.js';

type Details = Readonly<Record<string, unknown>>;

const isRecord = (value: unknown): value is Details => typeof value === 'object' && value !== null;
const isEmpty = (value: unknown): boolean => value === null || (Array.isArray(value) && value.length === 0);

function labelOf(name: string): string {
  const words = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/\bips\b/, 'IPs');
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(textOf).join(', ')}]`;
  return typeof value === 'string' ? value : JSON.stringify(value ?? null);
}

const Value = ({ of }: { of: unknown }): JSX.Element => <bdi class="mono">{textOf(of)}</bdi>;

/** A change reads as old value and new value. Anything else is listed, without what is empty. */
export function EventDetails({ details }: { details: Details }): JSX.Element {
  const { before, after } = details;
  const rows =
    isRecord(before) && isRecord(after)
      ? Object.keys(after).map((name) => (
          <Fact key={name} label={labelOf(name)}>
            <del class="muted">
              <Value of={before[name]} />
            </del>{' '}
            → <Value of={after[name]} />
          </Fact>
        ))
      : Object.entries(details)
          .filter(([, value]) => !isEmpty(value))
          .map(([name, value]) => (
            <Fact key={name} label={labelOf(name)}>
              <Value of={value} />
            </Fact>
          ));
  return <>{rows}</>;
}

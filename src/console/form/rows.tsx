import type { ComponentChildren, JSX } from 'preact';
import { Icon, IconButton } from '../ui/icon.js';

interface Props<T> {
  readonly noun: string;
  readonly blank: T;
  readonly fewest?: number;
  readonly value: readonly T[];
  readonly onChange: (rows: readonly T[]) => void;
  readonly children: (row: T, change: (part: Partial<T>) => void) => ComponentChildren;
}

/** A list of rows that can be added, changed and removed. */
export function Rows<T>({ noun, blank, fewest = 0, value, onChange, children }: Props<T>): JSX.Element {
  return (
    <>
      {value.map((row, index) => (
        <div key={index} class="row">
          {children(row, (part) => onChange(value.with(index, { ...row, ...part })))}
          {value.length > fewest && (
            <IconButton
              icon="close"
              label={`Remove ${noun} ${index + 1}`}
              onClick={() => onChange(value.toSpliced(index, 1))}
            />
          )}
        </div>
      ))}
      <button type="button" class="button small" onClick={() => onChange([...value, blank])}>
        <Icon name="plus" />
        Add a {noun}
      </button>
    </>
  );
}

import { type ComponentChildren, createContext, type JSX } from 'preact';
import { useContext, useId } from 'preact/hooks';
import type { Problem } from '../api/transport.js';

export const ProblemContext = createContext<Problem | null>(null);

interface FieldProps {
  readonly label: string;
  /** The API's name for the input, by which a problem finds this field. */
  readonly input?: string;
  readonly hint?: string | undefined;
}

interface ValueProps<T> {
  readonly value: T;
  readonly onChange: (value: T) => void;
}

/** The form's problem, if it is about this input. `allowedIps.2: must be…` becomes `Entry 3: must be…`. */
function useError(input: string | undefined): string | null {
  const problem = useContext(ProblemContext);
  const [name, index = ''] = problem?.input?.split('.') ?? [];
  if (!problem || !input || name !== input) return null;
  const text = problem.message.replace(`${problem.input}: `, '');
  return /^\d+$/.test(index)
    ? `Entry ${Number(index) + 1}: ${text}`
    : text.charAt(0).toUpperCase() + text.slice(1);
}

function Note({ id, error, hint }: { id: string; error: string | null; hint?: string }): JSX.Element {
  return (
    <p id={id} class={error ? 'error' : 'hint'} role={error ? 'alert' : undefined} hidden={!error && !hint}>
      {error ?? hint}
    </p>
  );
}

/** Several controls under one label. */
export function Group({
  label,
  input,
  hint,
  children,
}: FieldProps & { children: ComponentChildren }): JSX.Element {
  const id = useId();
  const error = useError(input);
  return (
    <fieldset class={error ? 'field invalid' : 'field'} aria-describedby={id}>
      <legend>{label}</legend>
      {children}
      <Note id={id} error={error} hint={hint} />
    </fieldset>
  );
}

interface TextProps extends FieldProps, ValueProps<string> {
  readonly type?: 'text' | 'password' | 'lines';
  readonly placeholder?: string;
  readonly mono?: boolean;
  readonly disabled?: boolean;
}

export function TextField(props: TextProps): JSX.Element {
  const { label, input, hint, type = 'text', mono, onChange, ...rest } = props;
  const id = useId();
  const error = useError(input);
  const control = {
    ...rest,
    id,
    class: mono ? 'mono' : undefined,
    autocomplete: 'off',
    spellcheck: false,
    'aria-invalid': error !== null,
    'aria-describedby': `${id}-note`,
    onInput: (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value),
  };
  return (
    <div class={error ? 'field invalid' : 'field'}>
      <label for={id}>{label}</label>
      {type === 'lines' ? (
        <textarea rows={3} {...control} />
      ) : type === 'password' ? (
        <input type="password" {...control} />
      ) : (
        <input {...control} />
      )}
      <Note id={`${id}-note`} error={error} hint={hint} />
    </div>
  );
}

/** A bare input, for rows and toolbars whose purpose shows without a printed label. */
export function Input(
  props: { label: string; placeholder?: string; list?: string } & ValueProps<string>,
): JSX.Element {
  const { label, placeholder = label, list, value, onChange } = props;
  return (
    <input
      aria-label={label}
      placeholder={placeholder}
      list={list}
      autocomplete="off"
      spellcheck={false}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}

interface ChoiceProps<T> extends ValueProps<T> {
  readonly label: string;
  readonly options: readonly (readonly [value: T, label: string])[];
}

export function Select<T extends string | number>(props: ChoiceProps<T>): JSX.Element {
  const { label, options, value, onChange } = props;
  return (
    <span class="select">
      <select
        aria-label={label}
        value={value}
        onChange={(event) => onChange(options[event.currentTarget.selectedIndex]?.[0] ?? value)}
      >
        {options.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </span>
  );
}

/** Radio buttons that look like tabs, so the arrow keys work with no script. */
export function Segments<T extends string | number>(props: ChoiceProps<T>): JSX.Element {
  const { label, options, value, onChange } = props;
  const name = useId();
  return (
    <div class="segments" role="radiogroup" aria-label={label}>
      {options.map(([option, text]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {text}
        </label>
      ))}
    </div>
  );
}

interface CheckboxProps {
  readonly label: string;
  readonly hint?: string;
  readonly checked: boolean;
  readonly disabled?: boolean;
  readonly onChange: (checked: boolean) => void;
}

export function Checkbox({ label, hint, onChange, ...state }: CheckboxProps): JSX.Element {
  const id = useId();
  return (
    <label class="check">
      <input
        type="checkbox"
        aria-label={label}
        aria-describedby={hint && id}
        {...state}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span>{label}</span>
      {hint && (
        <span id={id} class="hint">
          {hint}
        </span>
      )}
    </label>
  );
}

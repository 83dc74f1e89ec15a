import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Catalogue } from '../../access/catalogue.js';
import type { Caller } from '../api/types.js';
import { covers } from '../../access/scopes.js';
import { mayGrant } from '../rights.js';
import { useSession } from '../session.js';
import { Checkbox, Group, Input } from '../ui/fields.js';
import { Icon } from '../ui/icon.js';
import { Skeleton } from '../ui/states.js';
import type { Loaded } from '../ui/use-load.js';
import { plural } from '../wording.js';

interface Props {
  readonly catalogue: Loaded<Catalogue | null>;
  /** These stay in the list when they are unticked, whether or not the schema names them. */
  readonly initial: readonly string[];
  readonly value: readonly string[];
  readonly onChange: (scopes: readonly string[]) => void;
}

interface Option {
  readonly name: string;
  readonly purpose: string;
}

const managementPurposes = new Map([
  ['*', 'Everything, key management included'],
  ['keys:read', 'See keys and their usage'],
  ['keys:write', 'Create, change, rotate and revoke keys'],
  ['keys:verify', "Check other callers' keys"],
  ['keys:admin', 'Set limits and plans, import keys, pause access'],
  ['audit:read', 'Read the audit trail'],
  ['metrics:read', 'Read /metrics'],
]);

function optionsFor(caller: Caller, catalogue: Catalogue['scopes'], held: readonly string[]): Option[] {
  const fieldsOf = new Map(catalogue.map(({ name, fields }) => [name, fields]));
  const wildcards = catalogue
    .filter(({ name }) => name.includes(':') && !managementPurposes.has(name))
    .map(({ name }) => name.replace(/:.*/, ':*'))
    .filter((wildcard, index, all) => all.indexOf(wildcard) !== index);
  const offered = [...fieldsOf.keys(), ...wildcards, ...caller.scopes, ...caller.managementScopes];
  const purposeOf = (name: string): string =>
    managementPurposes.get(name) ??
    (name.endsWith('*')
      ? `Every ${name.slice(0, -2)} scope, future ones included`
      : (fieldsOf.get(name)?.join(', ') ?? (catalogue.length > 0 ? 'Not named by the schema' : '')));
  return [...new Set([...offered.filter((name) => mayGrant(caller, name)), ...held])]
    .sort()
    .map((name) => ({ name, purpose: purposeOf(name) }));
}

export function ScopePicker({ catalogue, initial, value, onChange }: Props): JSX.Element {
  const { caller } = useSession();
  const [search, setSearch] = useState('');
  const typed = search.trim();
  const options = optionsFor(caller, catalogue.data?.scopes ?? [], [...initial, ...value]);
  const matches = options.filter(({ name, purpose }) =>
    `${name} ${purpose}`.toLowerCase().includes(typed.toLowerCase()),
  );
  const mayAdd =
    /^\S+$/.test(typed) && !options.some(({ name }) => name === typed) && mayGrant(caller, typed);
  const groups = [
    ['Your API', matches.filter(({ name }) => !managementPurposes.has(name))],
    ['Management', matches.filter(({ name }) => managementPurposes.has(name))],
  ] as const;

  const row = ({ name, purpose }: Option): JSX.Element => {
    const isCovered = !value.includes(name) && value.some((held) => covers(held, name));
    return (
      <Checkbox
        key={name}
        label={name}
        hint={purpose}
        checked={isCovered || value.includes(name)}
        disabled={isCovered}
        onChange={(checked) => onChange(checked ? [...value, name] : value.filter((held) => held !== name))}
      />
    );
  };
  const add = (): void => {
    onChange([...value, typed]);
    setSearch('');
  };
  const chosen = value.length > 0 ? `${plural(value.length, 'scope')}: ${value.join(', ')}` : undefined;

  return (
    <Group
      label="Scopes"
      input="scopes"
      hint={chosen ?? 'With no scope, a key reaches only fields that ask for none.'}
    >
      <div class="picker">
        {/* Enter here would submit the form, and create a key with the wrong scopes. */}
        <div class="search" onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}>
          <Icon name="search" />
          <Input
            label="Find a scope"
            placeholder="Find a scope or field, or add one"
            value={search}
            onChange={setSearch}
          />
        </div>
        <div class="options">
          {catalogue.problem && (
            <p class="error">The schema's scopes did not load. {catalogue.problem.message}</p>
          )}
          {catalogue.isLoading && !catalogue.data ? (
            <Skeleton rows={4} />
          ) : (
            groups.map(
              ([title, members]) =>
                members.length > 0 && (
                  <div key={title} role="group" aria-label={title}>
                    <h3>{title}</h3>
                    {members.map(row)}
                  </div>
                ),
            )
          )}
          {mayAdd && (
            <button type="button" class="button quiet" onClick={add}>
              <Icon name="plus" />
              Add <code>{typed}</code>
            </button>
          )}
          {matches.length === 0 && !mayAdd && <p class="hint">Your key has no such scope to give.</p>}
        </div>
      </div>
    </Group>
  );
}

import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import type { Catalogue } from '../../access/catalogue.js';
import { covers } from '../../access/scopes.js';
import { useSession } from '../session.js';
import { Checkbox, Group, Input, Select, TextField } from '../ui/fields.js';
import { type Bind, type Draft, wordsOf } from './draft.js';
import { Rows } from './rows.js';

export function countRestrictions({ allowedIps, allowedFields, resources, requireSignature }: Draft): number {
  return [allowedIps.trim(), allowedFields.trim(), resources.length, requireSignature].filter(Boolean).length;
}

/** Offers the schema's root fields that the caller may give and the list does not yet cover. */
function FieldChoice({
  known,
  value,
  onChange,
}: {
  known: readonly string[];
  value: string;
  onChange: (value: string) => void;
}): JSX.Element | null {
  const { allowedFields: own } = useSession().caller.key;
  const listed = wordsOf(value);
  const wildcards = new Set(known.map((field) => field.replace(/\..*/, '.*')));
  const offered = [...wildcards, ...known]
    .filter((field) => own.length === 0 || own.some((pattern) => covers(pattern, field)))
    .filter((field) => !listed.some((pattern) => covers(pattern, field)));
  if (offered.length === 0) return null;
  return (
    <Select
      label="Add a root field"
      options={[['', 'Add a root field…'], ...offered.map((field) => [field, field] as const)]}
      value=""
      onChange={(field) => onChange([...listed, field].join('\n'))}
    />
  );
}

export function Restrictions({ bind, catalogue }: { bind: Bind; catalogue: Catalogue | null }): JSX.Element {
  const typesId = useId();
  const { key: own } = useSession().caller;
  const signature = bind('requireSignature');
  const orElse = (ownList: readonly unknown[], open: string): string =>
    ownList.length > 0 ? "Within your own key's." : open;
  return (
    <>
      <div class="pair">
        <TextField
          label="Addresses"
          input="allowedIps"
          type="lines"
          mono
          placeholder="203.0.113.0/24"
          hint={`One address or range a line. ${orElse(own.allowedIps, 'Empty: any.')}`}
          {...bind('allowedIps')}
        />
        <TextField
          label="Root fields"
          input="allowedFields"
          type="lines"
          mono
          placeholder="Query.*"
          hint={`One a line. ${orElse(own.allowedFields, 'Empty: all.')}`}
          {...bind('allowedFields')}
        />
      </div>
      <FieldChoice known={catalogue?.rootFields ?? []} {...bind('allowedFields')} />
      <datalist id={typesId}>
        {catalogue?.resourceTypes.map((type) => (
          <option key={type} value={type} />
        ))}
      </datalist>
      <Group
        label="Resources"
        input="resources"
        hint={`A listed type is limited to its ids, and with no ids to none. ${orElse(own.resources, 'Other types are open.')}`}
      >
        <Rows noun="resource type" blank={{ type: '', ids: '' }} {...bind('resources')}>
          {({ type, ids }, change) => (
            <>
              <Input
                label="Resource type"
                placeholder="Type, such as order"
                list={typesId}
                value={type}
                onChange={(type) => change({ type })}
              />
              <textarea
                class="mono"
                rows={2}
                aria-label="Resource ids"
                placeholder="One id a line"
                spellcheck={false}
                value={ids}
                onInput={(event) => change({ ids: event.currentTarget.value })}
              />
            </>
          )}
        </Rows>
      </Group>
      <Checkbox
        label="Require signed requests"
        hint="The key is refused without a signature made with its signing secret."
        checked={signature.value}
        disabled={own.requireSignature && signature.value}
        onChange={signature.onChange}
      />
    </>
  );
}

import type { JSX } from 'preact';
import { useSession } from '../session.js';
import { Checkbox, Group, Input, TextField } from '../ui/fields.js';
import type { Bind, Draft } from './draft.js';
import { Rows } from './rows.js';

export function countRestrictions({ allowedIps, allowedFields, resources, requireSignature }: Draft): number {
  return [allowedIps.trim(), allowedFields.trim(), resources.length, requireSignature].filter(Boolean).length;
}

export function Restrictions({ bind }: { bind: Bind }): JSX.Element {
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

import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Key } from '../api/types.js';
import { mayCreate, maySetBudget } from '../rights.js';
import { useSession } from '../session.js';
import { FormDialog } from '../ui/dialog.js';
import { TextField } from '../ui/fields.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/states.js';
import { Budget } from './budget.js';
import { type Bind, createInput, type Draft, draftOf, newDraft, updateInput } from './draft.js';
import { Expiry } from './expiry.js';
import { countRestrictions, Restrictions } from './restrictions.js';
import { ScopePicker } from './scope-picker.js';

interface Props {
  /** Null for a new key. */
  readonly apiKey: Key | null;
  /** Changes that are already made when the form opens. */
  readonly proposal?: Partial<Draft>;
  readonly onClose: () => void;
}

function Section(props: { title: string; summary: string; children: ComponentChildren }): JSX.Element {
  return (
    <details class="section">
      <summary>
        <Icon name="forward" />
        {props.title}
        <span class="muted">{props.summary}</span>
      </summary>
      <div class="stack">{props.children}</div>
    </details>
  );
}

export function KeyForm({ apiKey: key, proposal, onClose }: Props): JSX.Element {
  const { api, caller, refresh, reveal } = useSession();
  const [initial] = useState(() => (key ? draftOf(key) : newDraft(caller.key)));
  const [draft, setDraft] = useState({ ...initial, ...proposal });
  const bind: Bind = (name) => ({
    value: draft[name],
    onChange: (value) => setDraft((latest) => ({ ...latest, [name]: value })),
  });
  const isOperator = caller.key.ownerId === null;
  const restrictions = countRestrictions(draft);

  async function save(): Promise<void> {
    if (!key) {
      reveal(await api.create(createInput(draft)));
      return refresh();
    }
    const input = updateInput(initial, draft);
    if (Object.keys(input).length === 0) return;
    await api.update(key.id, input);
    refresh('Changes saved');
  }

  return (
    <FormDialog
      title={key ? 'Edit key' : 'Create key'}
      action={key ? 'Save changes' : 'Create key'}
      isWide
      onSubmit={save}
      onClose={onClose}
    >
      {key?.id === caller.key.id && (
        <Notice tone="warning">
          You signed in with this key. It cannot take back a right that it gives up, and a new restriction can
          lock you out.
        </Notice>
      )}
      <TextField label="Name" input="name" placeholder="What will use this key?" {...bind('name')} />
      {!key && isOperator && (
        <div class="pair">
          <TextField
            label="Owner"
            input="ownerId"
            hint="A customer's id. Empty for a key of your own."
            {...bind('ownerId')}
          />
          <TextField
            label="Environment"
            input="environment"
            hint="Part of the key's text: live, test…"
            {...bind('environment')}
          />
        </div>
      )}
      <ScopePicker initial={initial.scopes} {...bind('scopes')} />
      <Expiry {...bind('expiresAt')} />
      <div>
        <Section
          title="Restrictions"
          summary={restrictions > 0 ? `${restrictions} set` : 'Addresses, fields, resources, signatures'}
        >
          <Restrictions bind={bind} />
        </Section>
        {maySetBudget(caller, key) && (
          <Section title="Limits" summary="Request rate and credits">
            <Budget bind={bind} />
          </Section>
        )}
        <Section
          title="Roles and metadata"
          summary={draft.roles.trim() || draft.metadata.trim() ? 'Set' : 'None'}
        >
          <TextField
            label="Roles"
            input="roles"
            type="lines"
            mono
            hint="Names from the server's configuration, one a line."
            {...bind('roles')}
          />
          <TextField
            label="Metadata"
            input="metadata"
            type="lines"
            mono
            placeholder='{"plan": "pro"}'
            hint="A JSON object. The key's holder can read it."
            {...bind('metadata')}
          />
        </Section>
      </div>
      {!key && !isOperator && (
        <p class="hint">The new key shares your key's limits and credits, and stops when your key stops.</p>
      )}
    </FormDialog>
  );
}

export function CreateButton({ label }: { label: string }): JSX.Element | null {
  const { caller } = useSession();
  const [isOpen, setOpen] = useState(false);
  if (!mayCreate(caller)) return null;
  return (
    <>
      <button class="button primary" onClick={() => setOpen(true)}>
        <Icon name="plus" />
        {label}
      </button>
      {isOpen && <KeyForm apiKey={null} onClose={() => setOpen(false)} />}
    </>
  );
}

import type { ComponentChildren, JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { describeUnknown } from '../../access/catalogue.js';
import { Problem } from '../api/transport.js';
import type { Key } from '../api/types.js';
import { describeCeiling, useOwner } from '../owners/terms.js';
import { holds, makesChildren, mayCreate, maySetBudget } from '../rights.js';
import { useSession } from '../session.js';
import { FormDialog } from '../ui/dialog.js';
import { TextField } from '../ui/fields.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/states.js';
import { useLoad, useSettled } from '../ui/use-load.js';
import { Budget } from './budget.js';
import { mergeDrafts } from './conflict.js';
import { addedNames, bindTo, createInput, type Draft, draftOf, newDraft, updateInput } from './draft.js';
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

export function KeyForm({ apiKey, proposal, onClose }: Props): JSX.Element {
  const { api, caller, refresh, reveal } = useSession();
  // The key that the draft was made from. Only a conflict replaces it.
  const [key, setKey] = useState(apiKey);
  const [blank] = useState(() => newDraft(caller.key));
  const initial = key ? draftOf(key) : blank;
  const [draft, setDraft] = useState({ ...initial, ...proposal });
  const change = (part: Partial<Draft>): void => setDraft((latest) => ({ ...latest, ...part }));
  const bind = bindTo(draft, change);
  const isOperator = caller.key.ownerId === null;
  const restrictions = countRestrictions(draft);
  const catalogue = useLoad(async () => (holds(caller, 'keys:read') ? api.catalogue() : null), []);
  const settled = useSettled(draft);
  const added = addedNames(key && initial, settled);
  const owner = useOwner(settled.ownerId.trim() || null);
  // Typing may go on while a save is under way.
  const latestDraft = useRef(draft);
  latestDraft.current = draft;

  async function takeInChanges(id: string): Promise<Problem> {
    const current = await api.key(id === caller.key.id ? null : id);
    if (!current) return new Problem('Not saved: this key was deleted.');
    const merged = mergeDrafts(initial, latestDraft.current, draftOf(current));
    setKey(current);
    setDraft(merged.draft);
    return new Problem(merged.message);
  }

  async function save(): Promise<void> {
    if (!key) {
      reveal(await api.create(createInput(draft)));
      return refresh();
    }
    const input = updateInput(initial, draft);
    if (Object.keys(input).length === 0) return;
    try {
      await api.update(key.id, input, key.revision);
    } catch (error) {
      throw error instanceof Problem && error.input === 'ifRevision' ? await takeInChanges(key.id) : error;
    }
    refresh('Changes saved');
  }

  return (
    <FormDialog
      title={key ? 'Edit key' : 'Create key'}
      action={key ? 'Save changes' : 'Create key'}
      isWide
      isFilled={JSON.stringify(draft) !== JSON.stringify({ ...initial, ...proposal })}
      warnings={[
        ...(catalogue.data ? describeUnknown(added, catalogue.data) : []),
        ...describeCeiling(owner, added.scopes ?? []),
      ]}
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
      {!key && !makesChildren(caller) && (
        <div class="pair">
          {isOperator && (
            <TextField
              label="Owner"
              input="ownerId"
              hint="A customer's id. Empty for a key of your own."
              {...bind('ownerId')}
            />
          )}
          <TextField
            label="Environment"
            input="environment"
            hint="Part of the key's text: live, test…"
            {...bind('environment')}
          />
        </div>
      )}
      <ScopePicker catalogue={catalogue} initial={initial.scopes} {...bind('scopes')} />
      <Expiry key={key?.revision} {...bind('expiresAt')} />
      <div>
        <Section
          title="Restrictions"
          summary={restrictions > 0 ? `${restrictions} set` : 'Addresses, fields, resources, signatures'}
        >
          <Restrictions bind={bind} catalogue={catalogue.data ?? null} />
        </Section>
        {maySetBudget(caller, key) && (
          <Section title="Limits" summary="Request rate, query cost and credits">
            <Budget holder="key" draft={draft} onChange={change} />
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
        <p class="hint">
          {makesChildren(caller)
            ? "The new key shares your key's limits and credits, and stops when your key stops."
            : 'The new key shares its limits with your other keys, and goes on working if you leave.'}
        </p>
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

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Owner, Variables } from '../api/types.js';
import { Budget } from '../form/budget.js';
import { bindTo, type BudgetDraft, budgetDraftOf, budgetSettingsOf, changedSettings } from '../form/draft.js';
import { useSession } from '../session.js';
import { FormDialog } from '../ui/dialog.js';
import { Group, Select, TextField } from '../ui/fields.js';
import { useLoad } from '../ui/use-load.js';

interface Props {
  readonly owner: Owner;
  readonly onClose: () => void;
}

/** An empty `plan` is the default one. */
type OwnerDraft = BudgetDraft & { readonly name: string; readonly plan: string };

/** Only the owner's own settings, so that saving pins none of its plan's. */
function draftOf(owner: Owner): OwnerDraft {
  const isOwn = (setting: string): boolean => owner.ownSettings.includes(setting);
  return {
    ...budgetDraftOf({
      ...owner,
      credits: isOwn('credits') ? owner.credits : null,
      maxCost: isOwn('maxCost') ? owner.maxCost : null,
    }),
    ...(!isOwn('rateLimits') && { rateMode: 'default' }),
    ...(!isOwn('costLimits') && { costMode: 'default' }),
    name: owner.name ?? '',
    plan: isOwn('plan') ? (owner.plan ?? '') : '',
  };
}

function settingsOf(draft: OwnerDraft): Variables {
  return { name: draft.name.trim() || null, plan: draft.plan || null, ...budgetSettingsOf(draft) };
}

export function OwnerForm({ owner, onClose }: Props): JSX.Element {
  const { api, refresh } = useSession();
  const [initial] = useState(() => draftOf(owner));
  const [draft, setDraft] = useState(initial);
  const change = (part: Partial<OwnerDraft>): void => setDraft((latest) => ({ ...latest, ...part }));
  const bind = bindTo(draft, change);
  const plans = useLoad(() => api.plans(), []);
  const names = [...new Set([...(plans.data ?? []), initial.plan])].filter(Boolean);
  async function save(): Promise<void> {
    const input = changedSettings(initial, draft, settingsOf);
    if (Object.keys(input).length === 0) return;
    await api.updateOwner(owner.id, input);
    refresh('Changes saved');
  }
  return (
    <FormDialog
      title="Edit owner"
      action="Save changes"
      isWide
      isFilled={JSON.stringify(draft) !== JSON.stringify(initial)}
      onSubmit={save}
      onClose={onClose}
    >
      <TextField label="Name" input="name" {...bind('name')} />
      <Group
        label="Plan"
        input="plan"
        hint={plans.problem?.message ?? 'A smaller plan narrows its keys at once.'}
      >
        <Select
          label="Plan"
          options={[['', "Server's default"], ...names.map((name) => [name, name] as const)]}
          {...bind('plan')}
        />
      </Group>
      <Budget holder="owner" draft={draft} onChange={change} />
      <TextField
        label="Metadata"
        input="metadata"
        type="lines"
        mono
        hint="A JSON object. The owner can read it."
        {...bind('metadata')}
      />
    </FormDialog>
  );
}

export function SuspendDialog({ owner, onClose }: Props): JSX.Element {
  const { api, refresh } = useSession();
  const suspends = owner.enabled;
  const action = suspends ? 'Suspend owner' : 'Resume owner';
  async function change(): Promise<void> {
    await api.updateOwner(owner.id, { enabled: !suspends });
    refresh(suspends ? 'Owner suspended' : 'Owner resumed');
  }
  return (
    <FormDialog
      title={`${action}?`}
      action={action}
      isDangerous={suspends}
      onSubmit={change}
      onClose={onClose}
    >
      <p>
        Every key of <bdi class="strong">{owner.name ?? owner.id}</bdi>{' '}
        {suspends
          ? 'is refused from this moment, until you resume it. Its users can still sign in.'
          : 'works again at once.'}
      </p>
    </FormDialog>
  );
}

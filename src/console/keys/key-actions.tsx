import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Key } from '../api/types.js';
import { CreateButton, KeyForm } from '../form/key-form.js';
import { holds, isStored, isUser, makesChildren, reaches } from '../rights.js';
import { useSession } from '../session.js';
import { Icon, type IconName } from '../ui/icon.js';
import { DeleteDialog, EnableDialog, EndGraceDialog, RevokeDialog, RotateDialog } from './action-dialogs.js';

const dialogs = {
  Edit: KeyForm,
  Rotate: RotateDialog,
  'End grace': EndGraceDialog,
  Disable: EnableDialog,
  Enable: EnableDialog,
  Revoke: RevokeDialog,
  Delete: DeleteDialog,
};

type Action = readonly [keyof typeof dialogs, IconName];

function actionsFor({ status, graceEndsAt }: Key): Action[] {
  if (status === 'REVOKED') return [['Delete', 'close']];
  const toggle: Action = status === 'DISABLED' ? ['Enable', 'play'] : ['Disable', 'pause'];
  const grace: Action[] = graceEndsAt === null ? [] : [['End grace', 'close']];
  return [['Edit', 'edit'], ['Rotate', 'rotate'], ...grace, toggle, ['Revoke', 'stop']];
}

export function KeyActions({ apiKey: key }: { apiKey: Key }): JSX.Element {
  const { caller } = useSession();
  // The key as it was on opening, so that a refresh cannot change what a dialog is about to do.
  const [open, setOpen] = useState<{ action: Action[0]; key: Key } | null>(null);
  const writes = holds(caller, 'keys:write') && isStored(key);
  const OpenDialog = open && dialogs[open.action];
  return (
    <div class="actions">
      {writes && !reaches(caller, key) && (
        <span class="muted">
          {makesChildren(caller)
            ? 'Read only: your key did not create it.'
            : `Read only: it has rights that your ${isUser(caller) ? 'account' : 'key'} lacks.`}
        </span>
      )}
      {writes &&
        reaches(caller, key) &&
        actionsFor(key).map(([action, icon]) => (
          <button
            key={action === 'Enable' ? 'Disable' : action}
            class={action === 'Revoke' || action === 'Delete' ? 'button risky' : 'button'}
            onClick={() => setOpen({ action, key })}
          >
            <Icon name={icon} />
            {action}
          </button>
        ))}
      {!holds(caller, 'keys:read') && <CreateButton label="Create key" />}
      {OpenDialog && <OpenDialog apiKey={open.key} onClose={() => setOpen(null)} />}
    </div>
  );
}

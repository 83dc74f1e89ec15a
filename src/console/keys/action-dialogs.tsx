import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Problem } from '../api/transport.js';
import type { Key } from '../api/types.js';
import { parseCount } from '../form/draft.js';
import { useSession } from '../session.js';
import { FormDialog } from '../ui/dialog.js';
import { Group, Segments, Select, TextField } from '../ui/fields.js';
import { Notice } from '../ui/states.js';
import { formatCount, formatSpan, formatTime } from '../wording.js';

interface Props {
  readonly apiKey: Key;
  readonly onClose: () => void;
}

const graces = [0, 3600, 86_400, 7 * 86_400, 30 * 86_400].map(
  (seconds) => [seconds, seconds === 0 ? 'Stops at once' : `Works for ${formatSpan(seconds)} more`] as const,
);

const Name = ({ apiKey }: Pick<Props, 'apiKey'>): JSX.Element => <bdi class="strong">{apiKey.name}</bdi>;
const andChildren = (key: Key): string =>
  key.ownerId !== null && key.parentId === null ? ', and so are the keys that it created' : '';

export function RotateDialog({ apiKey: key, onClose }: Props): JSX.Element {
  const { api, caller, connection, refresh, reveal } = useSession();
  const [part, setPart] = useState<'key' | 'secret'>('key');
  const [graceSeconds, setGraceSeconds] = useState(86_400);
  const isOwn = key.id === caller.key.id;
  async function rotate(): Promise<void> {
    const secrets =
      part === 'key'
        ? await api.rotate(key.id, graceSeconds)
        : { apiKey: key, signingSecret: await api.rotateSigningSecret(key.id) };
    if (isOwn) connection.adopt(secrets);
    reveal(secrets);
    refresh();
  }
  return (
    <FormDialog title="Rotate key" action="Rotate key" onSubmit={rotate} onClose={onClose}>
      <p>
        <Name apiKey={key} /> keeps its id, rights, limits and history.
      </p>
      <Group
        label="Replace"
        hint={part === 'secret' ? 'The old signing secret and its tokens stop at once.' : undefined}
      >
        <Segments
          label="What to replace"
          options={[
            ['key', 'Key and signing secret'],
            ['secret', 'Signing secret only'],
          ]}
          value={part}
          onChange={setPart}
        />
      </Group>
      {part === 'key' && (
        <Group
          label="The old key"
          input="graceSeconds"
          hint="Leave time to deploy the new one. If it leaked, stop it at once."
        >
          <Select label="Grace period" options={graces} value={graceSeconds} onChange={setGraceSeconds} />
        </Group>
      )}
      {isOwn && <Notice>You signed in with this key. You stay signed in with the new one.</Notice>}
    </FormDialog>
  );
}

export function EndGraceDialog({ apiKey: key, onClose }: Props): JSX.Element {
  const { api, caller, refresh } = useSession();
  async function end(): Promise<void> {
    await api.endGrace(key.id);
    refresh('Grace ended');
  }
  return (
    <FormDialog title="End grace?" action="End grace" isDangerous onSubmit={end} onClose={onClose}>
      <p>
        Every old text of <Name apiKey={key} /> stops now
        {key.graceEndsAt && `, and not on ${formatTime(key.graceEndsAt)}`}. The newest keeps working. This
        cannot be undone.
      </p>
      {key.id === caller.key.id && (
        <Notice tone="warning">If you signed in with an old text, you will be signed out.</Notice>
      )}
    </FormDialog>
  );
}

export function EnableDialog({ apiKey: key, onClose }: Props): JSX.Element {
  const { api, caller, refresh, signOut } = useSession();
  const enabled = key.status === 'DISABLED';
  const isOwn = key.id === caller.key.id;
  const action = enabled ? 'Enable key' : 'Disable key';
  async function change(): Promise<void> {
    await api.update(key.id, { enabled });
    if (isOwn) signOut('You disabled the key that you signed in with.');
    else refresh(enabled ? 'Key enabled' : 'Key disabled');
  }
  return (
    <FormDialog title={`${action}?`} action={action} isDangerous={isOwn} onSubmit={change} onClose={onClose}>
      <p>
        <Name apiKey={key} />{' '}
        {enabled ? 'works again at once.' : `is refused until it is enabled again${andChildren(key)}.`}
      </p>
      {isOwn && (
        <Notice tone="warning">
          You signed in with this key. You will be signed out, and it cannot enable itself.
        </Notice>
      )}
    </FormDialog>
  );
}

export function RevokeDialog({ apiKey: key, onClose }: Props): JSX.Element {
  const { api, caller, refresh, signOut } = useSession();
  const [reason, setReason] = useState('');
  const isOwn = key.id === caller.key.id;
  async function revoke(): Promise<void> {
    await api.revoke(key.id, reason.trim() || null);
    if (isOwn) signOut('You revoked the key that you signed in with.');
    else refresh('Key revoked');
  }
  return (
    <FormDialog title="Revoke key?" action="Revoke key" isDangerous onSubmit={revoke} onClose={onClose}>
      <p>
        <Name apiKey={key} /> is refused from this moment{andChildren(key)}. This cannot be undone. To stop it
        for a while, disable it instead.
      </p>
      <TextField
        label="Reason"
        input="reason"
        hint="Optional. It goes into the audit trail."
        value={reason}
        onChange={setReason}
      />
      {isOwn && <Notice tone="warning">You signed in with this key, and will be signed out.</Notice>}
    </FormDialog>
  );
}

export function DeleteDialog({ apiKey: key, onClose }: Props): JSX.Element {
  const { api, refresh } = useSession();
  async function remove(): Promise<void> {
    await api.delete(key.id);
    location.hash = '#/keys';
    refresh('Key deleted');
  }
  return (
    <FormDialog title="Delete key?" action="Delete key" isDangerous onSubmit={remove} onClose={onClose}>
      <p>
        <Name apiKey={key} /> is removed for good. Its audit events stay.
      </p>
    </FormDialog>
  );
}

interface CreditsProps extends Pick<Props, 'onClose'> {
  readonly credits: Key['credits'];
  readonly onAdjust: (by: number) => Promise<void>;
}

/** For a key's balance, or an owner's. */
export function CreditsDialog({ credits, onAdjust, onClose }: CreditsProps): JSX.Element {
  const { refresh } = useSession();
  const [sign, setSign] = useState(1);
  const [amount, setAmount] = useState('');
  async function adjust(): Promise<void> {
    const count = parseCount(amount, 'by');
    if (count === 0) throw new Problem('Enter a number above 0.', { input: 'by' });
    await onAdjust(sign * count);
    refresh('Credits adjusted');
  }
  return (
    <FormDialog
      title="Adjust credits"
      action={sign > 0 ? 'Add credits' : 'Take credits'}
      onSubmit={adjust}
      onClose={onClose}
    >
      <TextField
        label="Credits"
        input="by"
        hint={`The balance is ${formatCount(credits?.remaining ?? 0)}.`}
        value={amount}
        onChange={setAmount}
      />
      <Segments
        label="Direction"
        options={[
          [1, 'Add'],
          [-1, 'Take away'],
        ]}
        value={sign}
        onChange={setSign}
      />
    </FormDialog>
  );
}

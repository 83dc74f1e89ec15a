import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Problem, toProblem } from '../api/transport.js';
import type { KeySummary } from '../api/types.js';
import { useSession } from '../session.js';
import { FormDialog } from '../ui/dialog.js';
import { TextField } from '../ui/fields.js';
import { Chips } from '../ui/text.js';
import { formatCount, plural } from '../wording.js';

export interface Stop {
  readonly action: 'Revoke' | 'Disable';
  readonly keys: readonly KeySummary[];
}

/** Stops each key with a request of its own. One that fails holds up no other, and is all that a second try repeats. */
export function StopDialog({
  action,
  keys,
  onStopped,
  onClose,
}: Stop & { onStopped: (key: KeySummary) => void; onClose: () => void }): JSX.Element {
  const { api, refresh } = useSession();
  const [reason, setReason] = useState('');
  const [left, setLeft] = useState(keys);
  const isFinal = action === 'Revoke';
  const done = isFinal ? 'revoked' : 'disabled';
  async function stop(): Promise<void> {
    const failed: { key: KeySummary; problem: Problem }[] = [];
    for (const key of left) {
      try {
        await (isFinal ? api.revoke(key.id, reason.trim() || null) : api.update(key.id, { enabled: false }));
        onStopped(key);
      } catch (error) {
        failed.push({ key, problem: toProblem(error) });
      }
    }
    const [first] = failed;
    if (!first) return refresh(`${plural(keys.length, 'key')} ${done}`);
    refresh();
    setLeft(failed.map(({ key }) => key));
    throw new Problem(
      `${formatCount(failed.length)} of ${plural(keys.length, 'key')} could not be ${done}. ${first.problem.message}`,
    );
  }
  const title = `${action} ${plural(left.length, 'key')}`;
  return (
    <FormDialog title={`${title}?`} action={title} isDangerous={isFinal} onSubmit={stop} onClose={onClose}>
      <Chips items={left.map(({ name }) => name)} />
      <p>
        These, and any keys that an owner's key among them created, are refused{' '}
        {isFinal ? 'from this moment. This cannot be undone.' : 'until each is enabled again.'}
      </p>
      {isFinal && (
        <TextField
          label="Reason"
          hint="Optional. It goes into the audit trail."
          value={reason}
          onChange={setReason}
        />
      )}
    </FormDialog>
  );
}

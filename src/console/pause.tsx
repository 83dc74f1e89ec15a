import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { holds } from './rights.js';
import { useSession } from './session.js';
import { FormDialog } from './ui/dialog.js';
import { Icon } from './ui/icon.js';

interface Props {
  readonly onChange: (isPaused: boolean) => void;
}

/** Null while unknown, which it stays for a key without `keys:read`. */
export function usePaused(): [boolean | null, Props['onChange']] {
  const { api, caller, revision } = useSession();
  const [isPaused, setPaused] = useState<boolean | null>(null);
  useEffect(() => {
    if (holds(caller, 'keys:read')) api.isPaused().then(setPaused, () => undefined);
  }, [revision]);
  return [isPaused, setPaused];
}

function SwitchButton({ pauses, look, onChange }: Props & { pauses: boolean; look: string }): JSX.Element {
  const { api, refresh } = useSession();
  const [isOpen, setOpen] = useState(false);
  const action = pauses ? 'Pause access' : 'Resume access';
  const change = async (): Promise<void> => {
    onChange(await api.setPaused(pauses));
    refresh(pauses ? 'Access paused' : 'Access resumed');
  };
  return (
    <>
      <button class={`button ${look}`} aria-label={action} onClick={() => setOpen(true)}>
        <Icon name={pauses ? 'pause' : 'play'} />
        <span>{action}</span>
      </button>
      {isOpen && (
        <FormDialog
          title={pauses ? 'Pause all API access?' : 'Resume API access?'}
          action={action}
          isDangerous={pauses}
          onSubmit={change}
          onClose={() => setOpen(false)}
        >
          <p>
            {pauses
              ? 'Every request with a key, or with none, is refused with 503 until you resume. Key management and signed-in users go on.'
              : 'Requests are admitted again on every node within a second.'}
          </p>
        </FormDialog>
      )}
    </>
  );
}

export function PauseButton({ isPaused, onChange }: Props & { isPaused: boolean | null }): JSX.Element {
  const { caller } = useSession();
  const cannotTell = isPaused === null && !holds(caller, 'keys:read');
  return (
    <>
      <SwitchButton pauses look="quiet shrinks" onChange={onChange} />
      {cannotTell && <SwitchButton pauses={false} look="quiet shrinks" onChange={onChange} />}
    </>
  );
}

export function PausedBanner({ onChange }: Props): JSX.Element {
  const { caller } = useSession();
  return (
    <div class="banner">
      <p role="alert">
        <strong>API access is paused.</strong> Keys and anonymous callers are refused, except for key
        management.
      </p>
      {holds(caller, 'keys:admin') && <SwitchButton pauses={false} look="small" onChange={onChange} />}
    </div>
  );
}

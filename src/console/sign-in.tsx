import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Credential, Problem } from './api/transport.js';
import { settings } from './settings.js';
import { Checkbox, TextField } from './ui/fields.js';
import { Notice } from './ui/states.js';
import { useSubmit } from './ui/use-submit.js';

interface Props {
  readonly notice: string | null;
  readonly onSignIn: (credential: Credential, keep: boolean) => Promise<void>;
}

export function SignIn({ notice, onSignIn }: Props): JSX.Element {
  const [key, setKey] = useState('');
  const [signingSecret, setSigningSecret] = useState<string | null>(null);
  const [keep, setKeep] = useState(false);
  const form = useRef<HTMLFormElement>(null);
  const { submit, isBusy, problem } = useSubmit(async () => {
    if (!key.trim()) throw new Problem('Paste an API key to sign in.');
    await onSignIn({ key: key.trim(), signingSecret: signingSecret?.trim() || null }, keep).catch(
      (error: unknown) => {
        if (!(error instanceof Problem)) throw error;
        if (error.code === 'INVALID_SIGNATURE') throw new Problem("That is not this key's signing secret.");
        if (error.code !== 'SIGNATURE_REQUIRED') throw error;
        setSigningSecret('');
        throw new Problem('This key must sign its requests. Paste its signing secret as well.');
      },
    );
  });
  const offersAccount = settings.hasUsers && settings.appUrl !== null;
  const asksForSecret = signingSecret !== null;
  useEffect(() => {
    document.title = 'Sign in · Keyscope';
    form.current?.querySelectorAll('input')[asksForSecret ? 1 : 0]?.focus();
  }, [asksForSecret]);

  return (
    <main class="gate">
      <form class="card stack" ref={form} onSubmit={submit}>
        <header>
          <img src={`${settings.filesPath}/icon.svg`} alt="" width="44" height="44" />
          <h1>Sign in to Keyscope</h1>
          <p class="muted">Any key works. You see what it may do.</p>
        </header>
        {problem ? <Notice tone="danger">{problem.message}</Notice> : notice && <Notice>{notice}</Notice>}
        {offersAccount && (
          <a class="button primary large" href={settings.appUrl ?? undefined}>
            Sign in with your account
          </a>
        )}
        {settings.keyHeaders.length === 0 ? (
          <Notice tone="danger">
            This server reads keys from no header, and the console sends them in no other way. Add a header or
            a scheme to its <code>sources</code> option.
          </Notice>
        ) : (
          <>
            <TextField label="API key" type="password" mono value={key} onChange={setKey} />
            {asksForSecret && (
              <TextField
                label="Signing secret"
                type="password"
                mono
                hint="It signs in this browser, and is never sent."
                value={signingSecret}
                onChange={setSigningSecret}
              />
            )}
            <Checkbox label="Stay signed in until this tab closes" checked={keep} onChange={setKeep} />
            <button class={`button large ${offersAccount ? '' : 'primary'}`} aria-busy={isBusy}>
              Sign in
            </button>
          </>
        )}
      </form>
      <p class="muted small">The key is sent only to {location.host}.</p>
    </main>
  );
}

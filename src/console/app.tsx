import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Connection } from './api/connection.js';
import { type Credential, toProblem } from './api/transport.js';
import type { Caller } from './api/types.js';
import { SecretsDialog } from './keys/secrets-dialog.js';
import { type Secrets, type Session, SessionContext } from './session.js';
import { settings } from './settings.js';
import { Shell } from './shell.js';
import { SignIn } from './sign-in.js';
import { Icon } from './ui/icon.js';

interface SignedIn {
  readonly connection: Connection;
  readonly caller: Caller;
}

const toastMs = 4000;

export function App(): JSX.Element {
  const [signedIn, setSignedIn] = useState<SignedIn | null>(null);
  const [isResuming, setResuming] = useState(() => settings.hasUsers || Connection.keptCredential() !== null);
  const [notice, setNotice] = useState<string | null>(null);
  const [revision, setRevision] = useState(0);
  const [toast, setToast] = useState<{ text: string } | null>(null);
  // Held here, so that neither a change of page nor the end of the session takes away what is shown only once.
  const [secrets, setSecrets] = useState<Secrets | null>(null);

  function signOut(reason?: string): void {
    Connection.forget();
    setSignedIn(null);
    setToast(null);
    setNotice(reason ?? null);
  }

  async function signIn(credential: Credential | null, keep: boolean): Promise<void> {
    const connection = new Connection(credential);
    const caller = await connection.api.caller();
    if (keep) connection.keepForThisTab();
    else Connection.forget();
    setSignedIn({ connection, caller });
  }

  useEffect(() => {
    const kept = Connection.keptCredential();
    if (!kept && !settings.hasUsers) return;
    void signIn(kept, kept !== null)
      .catch((error: unknown) => {
        const { code, message } = toProblem(error);
        // A visitor who is not signed in to the app has done nothing wrong.
        signOut(code === 'MISSING_API_KEY' && !message.includes('trustedOrigins') ? undefined : message);
      })
      .finally(() => setResuming(false));
  }, []);

  useEffect(() => {
    const connection = signedIn?.connection;
    if (!connection) return;
    connection.onRefused = ({ message }) =>
      signOut(connection.credential ? `You were signed out. ${message}` : 'Your session has ended.');
    return () => void (connection.onRefused = () => undefined);
  }, [signedIn?.connection]);

  useEffect(() => {
    const timer = setTimeout(() => setToast(null), toastMs);
    return () => clearTimeout(timer);
  }, [toast]);

  function sessionOf({ connection, caller }: SignedIn): Session {
    const refresh = (announcement?: string): void => {
      setRevision((count) => count + 1);
      if (announcement) setToast({ text: announcement });
      // The caller's own rights may have changed. If this fails, so do the page's requests, which say why.
      connection.api.caller().then(
        (now) => setSignedIn((it) => (it?.connection === connection ? { connection, caller: now } : it)),
        () => undefined,
      );
    };
    return { connection, api: connection.api, caller, revision, refresh, reveal: setSecrets, signOut };
  }

  return (
    <>
      {signedIn ? (
        <SessionContext.Provider value={sessionOf(signedIn)}>
          <Shell />
        </SessionContext.Provider>
      ) : isResuming ? (
        <div class="gate" role="status" aria-label="Signing in">
          <span class="spinner" />
        </div>
      ) : (
        <SignIn notice={notice} onSignIn={signIn} />
      )}
      {secrets && <SecretsDialog secrets={secrets} onClose={() => setSecrets(null)} />}
      <div class="toasts" role="status">
        {toast && (
          <div class="toast">
            <Icon name="check" />
            {toast.text}
          </div>
        )}
      </div>
    </>
  );
}

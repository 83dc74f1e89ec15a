import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Credential, post, toProblem } from '../api/transport.js';
import { useSession } from '../session.js';
import { settings } from '../settings.js';
import type { Theme } from '../theme.js';
import { Segments } from '../ui/fields.js';
import { Empty } from '../ui/states.js';
import type { Appearance, Call, FromFrame } from './messages.js';

const { apiPath, managementPath, keyHeaders } = settings;
const startMs = 10_000;
const ownKeyField = 'currentApiKey {\n    name\n    scopes\n  }';

/** A key typed into GraphiQL's headers is sent in place of the signed-in one. */
async function run(
  path: string,
  credential: Credential | null,
  { operation, headers }: Call,
): Promise<object> {
  const typed = Object.keys(headers).map((name) => name.toLowerCase());
  const bringsKey = keyHeaders.some(({ name }) => typed.includes(name.toLowerCase()));
  try {
    return (await post(path, bringsKey ? null : credential, operation, headers)).answer;
  } catch (error) {
    return { errors: [{ message: toProblem(error).message }] };
  }
}

function Frame({ path, theme, onRetry }: { path: string; theme: Theme; onRetry: () => void }): JSX.Element {
  const { connection } = useSession();
  const frame = useRef<HTMLIFrameElement>(null);
  const [port, setPort] = useState<MessagePort | null>(null);
  const [state, setState] = useState<'loading' | 'ready' | 'failed'>('loading');

  // Only the first document gets a port, so nothing that the frame later navigates to can use the key.
  function connect(): void {
    if (port) return;
    const { port1, port2 } = new MessageChannel();
    const timer = setTimeout(() => setState('failed'), startMs);
    port1.onmessage = ({ data, ports: [reply] }: MessageEvent<FromFrame>) => {
      if (data !== 'ready')
        return void run(path, connection.credential, data).then((it) => reply?.postMessage(it));
      clearTimeout(timer);
      setState('ready');
    };
    frame.current?.contentWindow?.postMessage(null, '*', [port2]);
    setPort(port1);
  }
  const defaultQuery = `# Ctrl-Space completes.\n# Ctrl-Enter runs.\n\n{\n  ${path === managementPath ? ownKeyField : '__typename'}\n}\n`;
  useEffect(() => port?.postMessage({ theme, defaultQuery } satisfies Appearance), [port, theme]);
  useEffect(() => () => port?.close(), [port]);

  return (
    <div class={`frame ${state}`}>
      <iframe
        ref={frame}
        title="GraphiQL"
        src={`${settings.filesPath}/explorer.html`}
        sandbox="allow-scripts"
        onLoad={connect}
      />
      {state === 'loading' && <span class="spinner" role="status" aria-label="Loading the explorer" />}
      {state === 'failed' && (
        <Empty icon="alert" title="Could not load the explorer" text="Check your connection and try again.">
          <button class="button" onClick={onRetry}>
            Try again
          </button>
        </Empty>
      )}
    </div>
  );
}

/** Hidden rather than removed on other pages, because its tabs and history live only in its memory. */
export function ExplorerPage({ isHidden, theme }: { isHidden: boolean; theme: Theme }): JSX.Element {
  const { caller } = useSession();
  const [path, setPath] = useState(apiPath ?? managementPath);
  const [attempt, setAttempt] = useState(0);
  return (
    <section class="explorer" hidden={isHidden}>
      <header>
        <h1>Explorer</h1>
        <p class="muted">
          Operations run for real, as <bdi class="strong">{caller.key.name}</bdi>.
        </p>
        {apiPath !== null && apiPath !== managementPath && (
          <Segments
            label="Endpoint"
            options={[
              [apiPath, 'API'],
              [managementPath, 'Management'],
            ]}
            value={path}
            onChange={setPath}
          />
        )}
      </header>
      <Frame key={`${path} ${attempt}`} path={path} theme={theme} onRetry={() => setAttempt(attempt + 1)} />
    </section>
  );
}

import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Secrets } from '../session.js';
import { settings } from '../settings.js';
import { Dialog } from '../ui/dialog.js';
import { Notice } from '../ui/states.js';
import { Copyable } from '../ui/text.js';

const quote = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

function curlCommand(key: string, signingSecret: string | null): string {
  const body = quote(JSON.stringify({ query: '{ currentApiKey { name scopes } }' }));
  const curl = [
    `curl ${quote(new URL(settings.managementPath, location.href).href)}`,
    ...settings.keyHeaders.map(({ name, prefix }) => `-H ${quote(`${name}: ${prefix}${key}`)}`),
    `-H 'Content-Type: application/json'`,
  ];
  if (signingSecret === null) return [...curl, `-d ${body}`].join(' \\\n  ');
  return [
    `body=${body}; now=$(date +%s)`,
    `mac=$(printf %s ${quote(signingSecret)} | openssl dgst -sha256 -r | cut -c1-64)`,
    `signature=$(printf %s "$now.$body" | openssl dgst -sha256 -hmac "$mac" -r | cut -c1-64)`,
    [...curl, '-H "X-Timestamp: $now" -H "X-API-Signature: $signature" -d "$body"'].join(' \\\n  '),
  ].join('\n');
}

export function SecretsDialog({ secrets, onClose }: { secrets: Secrets; onClose: () => void }): JSX.Element {
  const { apiKey, key, signingSecret } = secrets;
  useEffect(() => {
    const askFirst = (event: Event): void => event.preventDefault();
    addEventListener('beforeunload', askFirst);
    return () => removeEventListener('beforeunload', askFirst);
  }, []);
  return (
    <Dialog title={key ? 'Save your new key' : 'Save your new signing secret'} isWide>
      <div class="body stack">
        <Notice tone="warning">
          This is the only time that the {key ? 'secrets' : 'secret'} of{' '}
          <bdi class="strong">{apiKey.name}</bdi> {key ? 'are' : 'is'} shown. If lost, rotate the key.
        </Notice>
        {key && <Copyable label="API key" text={key} />}
        <Copyable label="Signing secret" text={signingSecret} />
        {key && (
          <Copyable label="Try it" text={curlCommand(key, apiKey.requireSignature ? signingSecret : null)} />
        )}
      </div>
      <footer>
        <button class="button primary" onClick={onClose}>
          I have saved it
        </button>
      </footer>
    </Dialog>
  );
}

import type { JSX } from 'preact';
import type { KeySummary } from '../api/types.js';
import { keyLink } from '../route.js';
import { useSession } from '../session.js';
import { Chips, Time } from '../ui/text.js';
import { Marks } from './marks.js';
import type { Selection } from './selection.js';

interface Props {
  readonly keys: readonly KeySummary[];
  readonly showsOwner: boolean;
  readonly selection?: Selection;
}

export function KeyTable({ keys, showsOwner, selection }: Props): JSX.Element {
  const { caller } = useSession();
  return (
    <table class="keys">
      <thead>
        <tr>
          <th>Key</th>
          {showsOwner && <th>Owner</th>}
          <th>Scopes</th>
          <th>Last used</th>
          <th>Status</th>
        </tr>
      </thead>
      <tbody>
        {keys.map((key) => (
          <tr key={key.id}>
            <td class="name">
              {selection && selection.offered.length > 0 && (
                <input
                  class="pick"
                  type="checkbox"
                  aria-label={`Select ${key.name}`}
                  disabled={!selection.offered.includes(key)}
                  checked={selection.chosen.includes(key)}
                  onChange={(event) => selection.set([key], event.currentTarget.checked)}
                />
              )}
              <div>
                <a class="clipped" href={keyLink(key.id)}>
                  <bdi>{key.name}</bdi>
                </a>
                {key.id === caller.key.id && <span class="badge accent">You</span>}
              </div>
              <code class="muted clipped">{key.hint}</code>
            </td>
            {showsOwner && (
              <td data-label="Owner">
                {key.ownerId === null ? (
                  <span class="muted">Operator</span>
                ) : (
                  <bdi class="clipped">{key.ownerId}</bdi>
                )}
              </td>
            )}
            <td class="scopes">
              {key.scopes.length + key.roles.length === 0 ? (
                <span class="muted">No scopes</span>
              ) : (
                <Chips items={[...key.roles.map((role) => `role ${role}`), ...key.scopes]} most={2} />
              )}
            </td>
            <td data-label="Last used" class="used">
              <Time at={key.lastUsedAt} />
            </td>
            <td class="marks">
              <Marks apiKey={key} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

import type { JSX } from 'preact';
import type { Traffic } from '../../display/traffic.js';
import { keyLink, ownerLink } from '../route.js';
import { formatRelative, plural } from '../wording.js';

interface Concern {
  readonly label: string;
  readonly link: string;
  readonly why: string;
  readonly isUrgent?: boolean;
}

function concernsOf({ lowBalances, expiring, throttled }: Traffic): Concern[] {
  return [
    ...lowBalances.map(({ keyId, ownerId, name, remaining }) => ({
      label: keyId === null ? `All keys of ${name ?? ownerId}` : (name ?? keyId),
      link: keyId === null ? ownerLink(ownerId ?? '') : keyLink(keyId),
      why: remaining === 0 ? 'Out of credits' : `${plural(remaining, 'credit')} left`,
      isUrgent: remaining === 0,
    })),
    ...expiring.map(({ id, name, expiresAt }) => ({
      label: name,
      link: keyLink(id),
      why: `Expires ${formatRelative(expiresAt)}`,
    })),
    ...throttled.flatMap(({ id, name, rateLimited }) =>
      name === null
        ? []
        : { label: name, link: keyLink(id), why: `Rate limited ${plural(rateLimited, 'time')}` },
    ),
  ];
}

export function Attention({ traffic }: { traffic: Traffic }): JSX.Element {
  const concerns = concernsOf(traffic);
  return (
    <section class="card attention" aria-label="Needs attention">
      <header>
        <h2>Needs attention</h2>
      </header>
      {concerns.length === 0 ? (
        <p class="none muted">No key expires soon, is nearly out of credits, or was rate limited.</p>
      ) : (
        <ul class="ranking">
          {concerns.map(({ label, link, why, isUrgent }) => (
            <li key={link + why}>
              <a class="clipped" href={link}>
                <bdi>{label}</bdi>
              </a>
              <span class={`badge ${isUrgent ? 'danger' : 'warning'}`}>{why}</span>
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}

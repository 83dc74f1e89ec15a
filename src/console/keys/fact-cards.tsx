import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Key, KeyReport, Owner } from '../api/types.js';
import { KeyForm } from '../form/key-form.js';
import { holds, isStored, maySetBudget, reaches } from '../rights.js';
import { keyLink, ownerLink } from '../route.js';
import { useSession } from '../session.js';
import { Balance, CostFact, Rates } from '../ui/budget-facts.js';
import { Chips, Fact, Time } from '../ui/text.js';
import { dayMs } from '../wording.js';
import { CreditsDialog } from './action-dialogs.js';

function Restriction({
  label,
  items,
  all,
}: {
  label: string;
  items: readonly string[];
  all: string;
}): JSX.Element {
  return (
    <Fact label={label}>{items.length > 0 ? <Chips items={items} /> : <span class="muted">{all}</span>}</Fact>
  );
}

function describeUse({ createdAt, lastUsedAt, unusedScopes }: KeyReport): string {
  const isNew = Date.now() - Date.parse(createdAt) < 30 * dayMs;
  const period = isNew ? 'since the key was created' : 'in the last 30 days';
  if (unusedScopes.length === 0) return `None: each scope was needed ${period}.`;
  return lastUsedAt === null ? 'The key has not been used yet.' : `No request has needed these ${period}. `;
}

function UnusedScopes({ apiKey: key }: { apiKey: KeyReport }): JSX.Element {
  const { caller } = useSession();
  const [isEditing, setEditing] = useState(false);
  const kept = key.scopes.filter((scope) => !key.unusedScopes.includes(scope));
  // With no traffic every scope is unused, which says nothing about what the key needs.
  const offersRemoval =
    key.lastUsedAt !== null &&
    kept.length < key.scopes.length &&
    holds(caller, 'keys:write') &&
    reaches(caller, key);
  return (
    <Fact label="Unused scopes">
      <div class="unused">
        <Chips items={key.unusedScopes} />
      </div>
      <p class="hint">
        {describeUse(key)}
        {offersRemoval && (
          <button class="link" onClick={() => setEditing(true)}>
            Review and remove
          </button>
        )}
      </p>
      {isEditing && <KeyForm apiKey={key} proposal={{ scopes: kept }} onClose={() => setEditing(false)} />}
    </Fact>
  );
}

export function AccessCard({ apiKey: key }: { apiKey: KeyReport }): JSX.Element {
  const hasScopes = key.scopes.length + key.roles.length > 0;
  return (
    <section class="card" aria-label="Access">
      <header>
        <h2>Access</h2>
      </header>
      <dl class="facts">
        <Restriction label="Scopes" items={key.scopes} all="None" />
        {key.roles.length > 0 && <Restriction label="Roles" items={key.roles} all="None" />}
        {hasScopes && isStored(key) && key.status !== 'REVOKED' && <UnusedScopes apiKey={key} />}
        <Fact label="Resources">
          {key.resources.length === 0 && <span class="muted">All</span>}
          {key.resources.map(({ type, ids }) => (
            <div key={type} class="chips resource">
              <bdi>{type}</bdi>
              {ids.length > 0 ? <Chips items={ids} /> : <span class="muted">none</span>}
            </div>
          ))}
        </Fact>
        <Restriction label="Root fields" items={key.allowedFields} all="All" />
        <Restriction label="Addresses" items={key.allowedIps} all="Any" />
        <Fact label="Signatures">
          {key.requireSignature ? 'Required' : <span class="muted">Optional</span>}
        </Fact>
      </dl>
    </section>
  );
}

export function LimitsCard({ apiKey: key, owner }: { apiKey: Key; owner: Owner | null }): JSX.Element {
  const { api, caller } = useSession();
  const isShared =
    owner !== null && (owner.rateLimits.length + owner.costLimits.length > 0 || owner.credits !== null);
  // A key that may not read its owner cannot tell whether that has limits.
  const nothing = (text: string): string =>
    isShared || (key.ownerId !== null && !owner) ? 'None of its own' : text;
  const [isAdjusting, setAdjusting] = useState(false);
  const mayAdjust =
    key.credits && key.status !== 'REVOKED' && maySetBudget(caller, key) && reaches(caller, key);
  return (
    <section class="card" aria-label="Limits">
      <header>
        <h2>Limits</h2>
        {mayAdjust && (
          <button class="button small" onClick={() => setAdjusting(true)}>
            Adjust credits
          </button>
        )}
      </header>
      <dl class="facts stacked">
        <Fact label="Rate">
          {key.rateLimits.length === 0 && <span class="muted">{nothing('Unlimited')}</span>}
          <Rates limits={key.rateLimits} />
        </Fact>
        <CostFact budget={key} />
        <Fact label="Credits">
          {key.credits ? (
            <Balance credits={key.credits} />
          ) : (
            <span class="muted">{nothing('Not metered')}</span>
          )}
        </Fact>
        {key.parentId !== null && (
          <Fact label="Shared with">Its parent key and that key's other children</Fact>
        )}
        {isShared && (
          <Fact label="Also counts against">
            <a href={ownerLink(owner.id)}>Its owner's limits and credits</a>
          </Fact>
        )}
      </dl>
      {isAdjusting && (
        <CreditsDialog
          credits={key.credits}
          onAdjust={(by) => api.adjustCredits(key.id, by)}
          onClose={() => setAdjusting(false)}
        />
      )}
    </section>
  );
}

export function DetailsCard({ apiKey: key }: { apiKey: Key }): JSX.Element {
  const { caller } = useSession();
  const time = (label: string, at: string | null): JSX.Element => (
    <Fact label={label}>
      <Time at={at} />
    </Fact>
  );
  const parent = <code>{key.parentId}</code>;
  return (
    <section class="card" aria-label="Details">
      <header>
        <h2>Details</h2>
      </header>
      <dl class="facts">
        <Fact label="ID">
          <code>{key.id}</code>
        </Fact>
        <Fact label="Owner">
          {key.ownerId === null ? (
            <span class="muted">Operator</span>
          ) : holds(caller, 'keys:read') ? (
            <a href={ownerLink(key.ownerId)}>
              <bdi>{key.ownerId}</bdi>
            </a>
          ) : (
            <bdi>{key.ownerId}</bdi>
          )}
        </Fact>
        {key.createdBy !== null && (
          <Fact label="Created by">
            <bdi>{key.createdBy}</bdi>
          </Fact>
        )}
        {key.parentId !== null && (
          <Fact label="Parent">
            {holds(caller, 'keys:read') ? <a href={keyLink(key.parentId)}>{parent}</a> : parent}
          </Fact>
        )}
        <Fact label="Environment">{key.environment}</Fact>
        {isStored(key) && (
          <>
            {time('Created', key.createdAt)}
            {time('Last used', key.lastUsedAt)}
            {time('Rotated', key.rotatedAt)}
          </>
        )}
        {key.graceEndsAt !== null && time('Grace ends', key.graceEndsAt)}
        {time(key.status === 'EXPIRED' ? 'Expired' : 'Expires', key.expiresAt)}
        {key.revokedAt !== null && time('Revoked', key.revokedAt)}
      </dl>
      {key.metadata && (
        <dl class="facts stacked">
          <Fact label="Metadata">
            <pre tabIndex={0}>{JSON.stringify(key.metadata, null, 2)}</pre>
          </Fact>
        </dl>
      )}
    </section>
  );
}

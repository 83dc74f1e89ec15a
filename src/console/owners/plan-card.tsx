import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Owner, OwnerSummary } from '../api/types.js';
import { CreditsDialog } from '../keys/action-dialogs.js';
import { holds } from '../rights.js';
import { useSession } from '../session.js';
import { Balance, CostFact, Rates } from '../ui/budget-facts.js';
import { Chips, Fact } from '../ui/text.js';
import { formatCount, plural } from '../wording.js';
import { OwnerNotices } from './terms.js';

export function countKeys({ activeKeys, maxKeys }: OwnerSummary): string {
  return formatCount(activeKeys) + (maxKeys === null ? '' : ` of ${formatCount(maxKeys)}`);
}

/** The plan and what is left of it, above a customer's keys. Nothing where no terms hold. */
export function PlanSummary({ owner }: { owner: Owner }): JSX.Element | null {
  const { plan, credits, remainingCalls, enabled } = owner;
  if (plan === null && credits === null && remainingCalls === null && enabled) return null;
  const figures = [
    ['Plan', plan],
    ['Keys', countKeys(owner)],
    ['Requests left', remainingCalls === null ? null : formatCount(remainingCalls)],
    ['Credits left', credits && formatCount(credits.remaining)],
  ].filter(([, value]) => value !== null);
  return (
    <div class="stack plan-summary">
      <OwnerNotices owner={owner} />
      <section class="card" aria-label="Your plan">
        <dl class="totals">
          {figures.map(([label, value]) => (
            <div key={label}>
              <dt>{label}</dt>
              <dd class="figure">
                <bdi>{value}</bdi>
              </dd>
            </div>
          ))}
        </dl>
      </section>
    </div>
  );
}

export function PlanCard({ owner }: { owner: Owner }): JSX.Element {
  const { api, caller } = useSession();
  const [isAdjusting, setAdjusting] = useState(false);
  const source = (setting: string): JSX.Element | false =>
    owner.plan !== null &&
    owner.ownSettings.includes(setting) && <p class="hint">Set apart from the plan.</p>;
  return (
    <section class="card" aria-label="Plan">
      <header>
        <h2>Plan</h2>
        {owner.credits && holds(caller, 'keys:admin') && (
          <button class="button small" onClick={() => setAdjusting(true)}>
            Adjust credits
          </button>
        )}
      </header>
      <dl class="facts stacked">
        <Fact label="Name">
          {owner.plan === null ? <span class="muted">None</span> : <bdi class="strong">{owner.plan}</bdi>}
        </Fact>
        <Fact label="Keys">{countKeys(owner)}</Fact>
        <Fact label="Rate, for all keys together">
          {owner.rateLimits.length === 0 && <span class="muted">No shared limit</span>}
          <Rates limits={owner.rateLimits} />
          {owner.remainingCalls !== null && (
            <p class="hint">Room for {plural(owner.remainingCalls, 'more request')} now.</p>
          )}
          {source('rateLimits')}
        </Fact>
        <CostFact budget={owner} />
        <Fact label="Credits">
          {owner.credits ? <Balance credits={owner.credits} /> : <span class="muted">Not metered</span>}
          {source('credits')}
        </Fact>
        <Fact label="Scopes">
          {owner.scopes?.length ? (
            <Chips items={owner.scopes} />
          ) : (
            <span class="muted">{owner.scopes ? 'None' : 'All'}</span>
          )}
        </Fact>
        {owner.metadata && (
          <Fact label="Metadata">
            <pre tabIndex={0}>{JSON.stringify(owner.metadata, null, 2)}</pre>
          </Fact>
        )}
      </dl>
      {isAdjusting && (
        <CreditsDialog
          credits={owner.credits}
          onAdjust={(by) => api.adjustOwnerCredits(owner.id, by)}
          onClose={() => setAdjusting(false)}
        />
      )}
    </section>
  );
}

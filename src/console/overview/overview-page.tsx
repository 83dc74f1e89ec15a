import type { JSX } from 'preact';
import type { Share, Traffic } from '../../display/traffic.js';
import { CreateButton } from '../form/key-form.js';
import { loadSeries, SeriesCard } from '../usage/usage-card.js';
import { PlanSummary } from '../owners/plan-card.js';
import { useOwner } from '../owners/terms.js';
import { useRemembered } from '../place.js';
import { keyLink, ownerLink } from '../route.js';
import { useSession } from '../session.js';
import { useLoad } from '../ui/use-load.js';
import { Attention } from './attention.js';
import { type Entry, Ranking } from './ranking.js';

const toEntry = ({ name, count }: Traffic['refusals'][number]): Entry => ({ label: name, count });

const requestsOf = ({ allowed, denied, rateLimited }: Share): number => allowed + denied + rateLimited;

function keyEntry(key: Share): Entry {
  const count = requestsOf(key);
  return key.name === null
    ? { label: `Deleted key ${key.id}`, count }
    : { label: key.name, count, link: keyLink(key.id) };
}

const ownerEntry = (owner: Share): Entry => ({
  label: owner.name ?? owner.id,
  count: requestsOf(owner),
  link: ownerLink(owner.id),
});

export function OverviewPage(): JSX.Element {
  const { api, caller } = useSession();
  const { ownerId } = caller.key;
  const owner = useOwner(ownerId);
  const [days, setDays] = useRemembered<number>('days', 1);
  const loaded = useLoad(() => loadSeries((...period) => api.traffic(...period), days), [days]);
  const traffic = loaded.data;
  const showsCredits = traffic?.buckets.some(({ creditsSpent }) => creditsSpent > 0) ?? false;
  const none = 'None in this period.';
  return (
    <>
      <header class="heading">
        <div>
          <h1>Overview</h1>
          <p class="muted">{ownerId === null ? 'How all keys are used.' : 'How your keys are used.'}</p>
        </div>
        <div class="actions">
          <CreateButton label="Create key" />
        </div>
      </header>
      {owner && <PlanSummary owner={owner} />}
      <SeriesCard title="Traffic" loaded={loaded} days={days} onDays={setDays} showsCredits={showsCredits} />
      {traffic && (
        <div class="results overview" aria-busy={loaded.isLoading}>
          <Attention traffic={traffic} />
          <Ranking title="Busiest keys" entries={traffic.keys.map(keyEntry)} none={none} />
          {ownerId === null && (
            <Ranking title="Busiest owners" entries={traffic.owners.map(ownerEntry)} none={none} />
          )}
          <Ranking title="Busiest root fields" entries={traffic.rootFields.map(toEntry)} none={none} />
          <Ranking title="Refusals" entries={traffic.refusals.map(toEntry)} none={none} />
        </div>
      )}
    </>
  );
}

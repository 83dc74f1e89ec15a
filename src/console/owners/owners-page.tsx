import type { JSX } from 'preact';
import type { OwnerSummary } from '../api/types.js';
import { useRemembered } from '../place.js';
import { ownerLink } from '../route.js';
import { useSession } from '../session.js';
import { Input } from '../ui/fields.js';
import { IconButton } from '../ui/icon.js';
import { SearchBox } from '../ui/search-box.js';
import { Empty, Paged } from '../ui/states.js';
import { usePages, useSettled } from '../ui/use-load.js';
import { formatCount } from '../wording.js';
import { countKeys } from './plan-card.js';

function OwnerTable({ owners }: { owners: readonly OwnerSummary[] }): JSX.Element {
  return (
    <table class="keys">
      <thead>
        <tr>
          <th>Owner</th>
          <th>Plan</th>
          <th>Keys</th>
          <th>Credits left</th>
          <th>Status</th>
        </tr>
      </thead>
      <tbody>
        {owners.map((owner) => (
          <tr key={owner.id}>
            <td class="name">
              <div>
                <a class="clipped" href={ownerLink(owner.id)}>
                  <bdi>{owner.name ?? owner.id}</bdi>
                </a>
              </div>
              {owner.name !== null && <bdi class="mono muted clipped">{owner.id}</bdi>}
            </td>
            <td data-label="Plan">
              {owner.plan === null ? (
                <span class="muted">None</span>
              ) : (
                <bdi class="clipped">{owner.plan}</bdi>
              )}
            </td>
            <td data-label="Keys">{countKeys(owner)}</td>
            <td data-label="Credits left">
              {owner.credits ? formatCount(owner.credits.remaining) : <span class="muted">Not metered</span>}
            </td>
            <td class="marks">
              <span class={`badge status ${owner.enabled ? 'active' : 'revoked'}`}>
                {owner.enabled ? 'Active' : 'Suspended'}
              </span>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function OwnersPage(): JSX.Element {
  const { api, refresh } = useSession();
  const [search, setSearch] = useRemembered('search', '');
  const [plan, setPlan] = useRemembered('plan', '');
  const filter = { search: useSettled(search).trim() || null, plan: useSettled(plan).trim() || null };
  const pages = usePages((after) => api.owners(filter, after), [filter]);
  const empty =
    filter.search === null && filter.plan === null ? (
      <Empty icon="user" title="No owners yet" text="Give a key an owner, and that customer appears here." />
    ) : (
      <Empty
        icon="search"
        title="No owners match"
        text="A search matches the start of an id or a name. The plan must match exactly."
      />
    );
  return (
    <>
      <header class="heading">
        <div>
          <h1>Owners</h1>
          <p class="muted">Your customers, their plans, and what is left of them.</p>
        </div>
        <IconButton icon="rotate" label="Refresh" onClick={() => refresh()} />
      </header>
      <section class="card" aria-label="Owners">
        <div class="toolbar" role="search">
          <SearchBox
            label="Search owners"
            placeholder="Search by id or name"
            value={search}
            onChange={setSearch}
          />
          <Input label="Filter by plan" placeholder="Plan" value={plan} onChange={setPlan} />
        </div>
        <Paged what="the owners" pages={pages} empty={empty}>
          {(owners) => <OwnerTable owners={owners} />}
        </Paged>
      </section>
    </>
  );
}

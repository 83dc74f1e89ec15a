import type { JSX } from 'preact';
import { CreateButton } from '../form/key-form.js';
import { PlanSummary } from '../owners/plan-card.js';
import { useOwner } from '../owners/terms.js';
import { useRemembered } from '../place.js';
import { useSession } from '../session.js';
import { settings } from '../settings.js';
import { Input, Segments } from '../ui/fields.js';
import { IconButton } from '../ui/icon.js';
import { SearchBox } from '../ui/search-box.js';
import { Empty, Paged } from '../ui/states.js';
import { usePages, useSettled } from '../ui/use-load.js';
import { type Filter, findKeys, noFilter, views } from './filter.js';
import { KeyTable } from './key-table.js';
import { ListBar } from './list-bar.js';
import { useSelection } from './selection.js';

interface Props {
  readonly filter: Filter;
  readonly onFilter: (filter: Filter) => void;
}

function Toolbar({ filter, onFilter }: Props): JSX.Element {
  const { caller } = useSession();
  const bind = <N extends keyof Filter>(
    name: N,
  ): { value: Filter[N]; onChange: (value: Filter[N]) => void } => ({
    value: filter[name],
    onChange: (value) => onFilter({ ...filter, [name]: value }),
  });
  return (
    <div class="toolbar" role="search">
      <SearchBox
        label="Search keys"
        placeholder="Search by name, id or hint, or paste a key"
        {...bind('search')}
      />
      {caller.key.ownerId === null && (
        <Input label="Filter by owner" placeholder="Owner" {...bind('ownerId')} />
      )}
      {settings.hasUsers && (
        <Input label="Filter by creator" placeholder="Created by" {...bind('createdBy')} />
      )}
      <Input label="Filter by scope" placeholder="Scope" {...bind('scope')} />
      <Input label="Filter by environment" placeholder="Environment" {...bind('environment')} />
      <div class="line">
        <Segments label="Show" options={views} {...bind('view')} />
      </div>
    </div>
  );
}

export function KeysPage(): JSX.Element {
  const [filter, onFilter] = useRemembered('filter', noFilter);
  const { api, caller, refresh } = useSession();
  const applied = { ...useSettled(filter), view: filter.view };
  const pages = usePages((after) => findKeys(api, applied, after), [applied]);
  const selection = useSelection(pages.data ?? [], [applied]);
  const { ownerId } = caller.key;
  const owner = useOwner(ownerId);
  const empty =
    JSON.stringify(applied) === JSON.stringify(noFilter) ? (
      <Empty icon="key" title="No keys yet" text="Give each app its own key, with only the scopes it needs.">
        <CreateButton label="Create the first key" />
      </Empty>
    ) : (
      <Empty
        icon="search"
        title="No keys match"
        text="A search matches the start of an id, a hint or a word of a name. Owner, scope and environment must match exactly."
      >
        <button class="button" onClick={() => onFilter(noFilter)}>
          Clear filters
        </button>
      </Empty>
    );
  return (
    <>
      <header class="heading">
        <div>
          <h1>{ownerId === null ? 'API keys' : 'Your API keys'}</h1>
          <p class="muted">
            {ownerId === null ? (
              'Who may call this API, and for what.'
            ) : (
              <>
                The keys of <bdi class="strong">{owner?.name ?? ownerId}</bdi>.
              </>
            )}
          </p>
        </div>
        <div class="actions">
          <IconButton icon="rotate" label="Refresh" onClick={() => refresh()} />
          <CreateButton label="Create key" />
        </div>
      </header>
      {owner && <PlanSummary owner={owner} />}
      <section class="card" aria-label="Keys">
        <Toolbar filter={filter} onFilter={onFilter} />
        <ListBar filter={applied} pages={pages} selection={selection} />
        <Paged what="the keys" pages={pages} empty={empty}>
          {(keys) => <KeyTable keys={keys} showsOwner={ownerId === null} selection={selection} />}
        </Paged>
      </section>
    </>
  );
}

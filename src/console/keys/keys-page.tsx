import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { KeySummary } from '../api/types.js';
import { CreateButton } from '../form/key-form.js';
import { useRemembered } from '../place.js';
import { keyLink } from '../route.js';
import { useSession } from '../session.js';
import { Input, Segments } from '../ui/fields.js';
import { Icon, IconButton } from '../ui/icon.js';
import { Empty, Paged } from '../ui/states.js';
import { Chips, Time } from '../ui/text.js';
import { usePages, useSettled } from '../ui/use-load.js';
import { type Filter, findKeys, noFilter, views } from './filter.js';
import { Marks } from './marks.js';

interface Props {
  readonly filter: Filter;
  readonly onFilter: (filter: Filter) => void;
}

function Toolbar({ filter, onFilter }: Props): JSX.Element {
  const { caller } = useSession();
  const search = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const focusSearch = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).closest('input:not([type=radio]), dialog')) return;
      event.preventDefault();
      search.current?.querySelector('input')?.focus();
    };
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
  const bind = <N extends keyof Filter>(
    name: N,
  ): { value: Filter[N]; onChange: (value: Filter[N]) => void } => ({
    value: filter[name],
    onChange: (value) => onFilter({ ...filter, [name]: value }),
  });
  return (
    <div class="toolbar" role="search">
      <div class="search" ref={search}>
        <Icon name="search" />
        <Input
          label="Search keys"
          placeholder="Search by name, id or hint, or paste a key"
          {...bind('search')}
        />
        <kbd aria-hidden="true">/</kbd>
      </div>
      {caller.key.ownerId === null && (
        <Input label="Filter by owner" placeholder="Owner" {...bind('ownerId')} />
      )}
      <Input label="Filter by scope" placeholder="Scope" {...bind('scope')} />
      <Input label="Filter by environment" placeholder="Environment" {...bind('environment')} />
      <div class="line">
        <Segments label="Show" options={views} {...bind('view')} />
      </div>
    </div>
  );
}

function KeyTable({ keys }: { keys: readonly KeySummary[] }): JSX.Element {
  const { caller } = useSession();
  const showsOwner = caller.key.ownerId === null;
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

export function KeysPage(): JSX.Element {
  const [filter, onFilter] = useRemembered('filter', noFilter);
  const { api, caller, refresh } = useSession();
  const applied = { ...useSettled(filter), view: filter.view };
  const pages = usePages((after) => findKeys(api, applied, after), [applied]);
  const { ownerId } = caller.key;
  const empty =
    JSON.stringify(applied) === JSON.stringify(noFilter) ? (
      <Empty
        icon="key"
        title="No keys yet"
        text="Give each app or customer its own key, with only the scopes it needs."
      >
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
                The keys of <bdi class="strong">{ownerId}</bdi>.
              </>
            )}
          </p>
        </div>
        <div class="actions">
          <IconButton icon="rotate" label="Refresh" onClick={() => refresh()} />
          <CreateButton label="Create key" />
        </div>
      </header>
      <section class="card" aria-label="Keys">
        <Toolbar filter={filter} onFilter={onFilter} />
        <Paged what="the keys" pages={pages} empty={empty}>
          {(keys) => <KeyTable keys={keys} />}
        </Paged>
      </section>
    </>
  );
}

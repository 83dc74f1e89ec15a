import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { idNamedBy } from '../../access/hint.js';
import { useRemembered } from '../place.js';
import { useSession } from '../session.js';
import { Select } from '../ui/fields.js';
import { IconButton } from '../ui/icon.js';
import { SearchBox } from '../ui/search-box.js';
import { Empty } from '../ui/states.js';
import { useSettled } from '../ui/use-load.js';
import { hourMs } from '../wording.js';
import { eventKinds } from './describe.js';
import { EventList } from './event-list.js';

const types = [
  ['', 'All events'] as const,
  ...[...eventKinds].map(([type, [label]]) => [type, label] as const),
];
const periods = [
  [0, 'Any time'],
  [1, 'Last hour'],
  [24, 'Last 24 hours'],
  [7 * 24, 'Last 7 days'],
  [30 * 24, 'Last 30 days'],
] as const;

export function AuditPage({ keyId }: { keyId: string | null }): JSX.Element {
  const { refresh, revision } = useSession();
  const [typedId, setTypedId] = useRemembered('keyId', keyId ?? '');
  const [type, setType] = useRemembered('type', '');
  const [hours, setHours] = useRemembered<number>('hours', 0);
  const since = useMemo(() => (hours > 0 ? new Date(Date.now() - hours * hourMs) : null), [hours, revision]);
  const idOrHint = useSettled(typedId).trim();
  const filter = { keyId: idNamedBy(idOrHint) ?? (idOrHint || null), type: type || null, since };
  const clear = (): void => {
    setTypedId('');
    setType('');
    setHours(0);
  };
  const empty = Object.values(filter).some((value) => value !== null) ? (
    <Empty icon="search" title="No events match" text="Try another kind of event or a longer period.">
      <button class="button" onClick={clear}>
        Clear filters
      </button>
    </Empty>
  ) : (
    <Empty icon="list" title="No events yet" text="Changes to keys and refused requests appear here." />
  );
  return (
    <>
      <header class="heading">
        <div>
          <h1>Audit trail</h1>
          <p class="muted">Every change to a key, and a sample of refused requests. Newest first.</p>
        </div>
        <IconButton icon="rotate" label="Refresh" onClick={() => refresh()} />
      </header>
      <section class="card" aria-label="Events">
        <div class="toolbar" role="search">
          <SearchBox
            label="Filter by key id"
            placeholder="A key's id or hint"
            value={typedId}
            onChange={setTypedId}
          />
          <Select label="Kind of event" options={types} value={type} onChange={setType} />
          <Select label="Period" options={periods} value={hours} onChange={setHours} />
        </div>
        <EventList filter={filter} pageSize={40} showsKey empty={empty} />
      </section>
    </>
  );
}

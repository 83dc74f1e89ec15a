import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { KeySummary } from '../api/types.js';
import { useSession } from '../session.js';
import { Notice } from '../ui/states.js';
import { type Pages, useLoad } from '../ui/use-load.js';
import { useSubmit } from '../ui/use-submit.js';
import { formatCount, plural } from '../wording.js';
import { exportKeys } from './export.js';
import { type Filter, toApiFilter } from './filter.js';
import type { Selection } from './selection.js';
import { type Stop, StopDialog } from './stop-dialog.js';

interface Props {
  readonly filter: Filter;
  readonly pages: Pages<KeySummary>;
  readonly selection: Selection;
}

/** The server counts no further. */
const maxCounted = 10_000;

/** The server is asked only for a list that goes on, which is never one found by a pasted key. */
function useCount(filter: Filter, { data = [], isLoading, problem, loadMore }: Pages<KeySummary>): string {
  const { api } = useSession();
  const goesOn = loadMore !== null && !isLoading && !problem;
  const { data: count } = useLoad(
    async () => (goesOn ? api.count(toApiFilter(filter)) : null),
    [goesOn && filter],
  );
  if (loadMore === null) return plural(data.length, 'key');
  if (!count) return `More than ${plural(data.length, 'key')}`;
  return `${plural(count, 'key')}${count >= maxCounted ? ' or more' : ''}`;
}

/** Above the list: how many keys it has, and what can be done with all or some of them. */
export function ListBar({ filter, pages, selection }: Props): JSX.Element {
  const { api } = useSession();
  const { offered, chosen, set } = selection;
  const shown = pages.data ?? [];
  const count = useCount(filter, pages);
  const saving = useSubmit(() => exportKeys(api, filter, shown));
  // The keys as they were on opening, so that a refresh cannot change what the dialog is about to do.
  const [stop, setStop] = useState<Stop | null>(null);
  return (
    <>
      {shown.length > 0 && !pages.problem && (
        <div class="list-bar">
          {offered.length > 0 && (
            <input
              class="pick"
              type="checkbox"
              aria-label="Select all that are shown"
              checked={chosen.length === offered.length}
              indeterminate={chosen.length > 0 && chosen.length < offered.length}
              onChange={(event) => set(offered, event.currentTarget.checked)}
            />
          )}
          <p class="muted" aria-live="polite">
            {chosen.length > 0 ? `${formatCount(chosen.length)} selected` : count}
          </p>
          {chosen.length > 0 ? (
            (['Disable', 'Revoke'] as const).map((action) => (
              <button
                key={action}
                class={action === 'Revoke' ? 'button small risky' : 'button small'}
                onClick={() => setStop({ action, keys: chosen })}
              >
                {action}
              </button>
            ))
          ) : (
            <button
              class="button small"
              aria-busy={saving.isBusy}
              disabled={pages.isLoading}
              onClick={saving.submit}
            >
              Export CSV
            </button>
          )}
          {saving.problem && <Notice tone="danger">{saving.problem.message}</Notice>}
        </div>
      )}
      {stop && <StopDialog {...stop} onStopped={(key) => set([key], false)} onClose={() => setStop(null)} />}
    </>
  );
}

import type { ComponentChildren, JSX } from 'preact';
import type { Problem } from '../api/transport.js';
import { useSession } from '../session.js';
import { Icon, type IconName } from './icon.js';
import type { Pages } from './use-load.js';
import { useSubmit } from './use-submit.js';

interface NoticeProps {
  readonly tone?: 'info' | 'warning' | 'danger';
  readonly children: ComponentChildren;
}

export function Notice({ tone = 'info', children }: NoticeProps): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'danger' ? 'alert' : 'note'}>
      <Icon name={tone === 'info' ? 'info' : 'alert'} />
      <p>{children}</p>
    </div>
  );
}

interface EmptyProps {
  readonly icon: IconName;
  readonly title: string;
  readonly text: string;
  readonly children?: ComponentChildren;
}

export function Empty({ icon, title, text, children }: EmptyProps): JSX.Element {
  return (
    <div class="empty" role={icon === 'alert' ? 'alert' : undefined}>
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      <p class="muted">{text}</p>
      {children}
    </div>
  );
}

export function Failure({ what, problem }: { what: string; problem: Problem }): JSX.Element {
  const { refresh } = useSession();
  return (
    <Empty icon="alert" title={`Could not load ${what}`} text={problem.message}>
      <button class="button" onClick={() => refresh()}>
        Try again
      </button>
    </Empty>
  );
}

interface NotLoadedProps {
  readonly noun: string;
  readonly problem: Problem | null | undefined;
  readonly isAbsent: boolean;
  readonly whyAbsent: string;
}

/** In place of the page of one key or owner. */
export function NotLoaded({ noun, problem, isAbsent, whyAbsent }: NotLoadedProps): JSX.Element {
  return (
    <div class="card">
      {problem ? (
        <Failure what={`this ${noun}`} problem={problem} />
      ) : isAbsent ? (
        <Empty icon="search" title={`No such ${noun}`} text={whyAbsent} />
      ) : (
        <Skeleton rows={6} />
      )}
    </div>
  );
}

export function Skeleton({ rows }: { rows: number }): JSX.Element {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      {Array.from({ length: rows }, (_, row) => (
        <span key={row} />
      ))}
    </div>
  );
}

interface PagedProps<T> {
  readonly what: string;
  readonly pages: Pages<T>;
  readonly empty: JSX.Element;
  readonly children: (items: readonly T[]) => JSX.Element;
}

/** A list in each of its states. */
export function Paged<T>({ what, pages, empty, children }: PagedProps<T>): JSX.Element {
  const { data, problem, isLoading, loadMore } = pages;
  const more = useSubmit(async () => loadMore?.());
  if (problem) return <Failure what={what} problem={problem} />;
  if (!data || (isLoading && data.length === 0)) return <Skeleton rows={5} />;
  if (data.length === 0) return empty;
  return (
    <div class="results" aria-busy={isLoading}>
      {children(data)}
      {loadMore && (
        <footer class="more">
          {more.problem && <Notice tone="danger">{more.problem.message}</Notice>}
          <button class="button" aria-busy={more.isBusy} disabled={isLoading} onClick={more.submit}>
            Load more
          </button>
        </footer>
      )}
    </div>
  );
}

import { useEffect, useState } from 'preact/hooks';
import { type Problem, toProblem } from '../api/transport.js';
import type { Page } from '../api/types.js';
import { useRemembered } from '../place.js';
import { useSession } from '../session.js';

export interface Loaded<T> {
  /** The last answer stays while the next one loads, so the page does not flicker. */
  readonly data: T | undefined;
  readonly problem: Problem | null;
  readonly isLoading: boolean;
}

export interface Pages<T> extends Loaded<readonly T[]> {
  /** Null on the last page. */
  readonly loadMore: (() => Promise<void>) | null;
}

/** Loads again when `inputs` change or the session refreshes. An answer that has been overtaken is dropped. */
export function useLoad<T>(load: () => Promise<T>, inputs: readonly unknown[]): Loaded<T> {
  const { revision } = useSession();
  const request = JSON.stringify([revision, inputs]);
  const [state, setState] = useState<{ request?: string; data?: T; problem?: Problem }>({});
  useEffect(() => {
    let isCurrent = true;
    load().then(
      (data) => isCurrent && setState({ request, data }),
      (error: unknown) => isCurrent && setState({ request, problem: toProblem(error) }),
    );
    return () => void (isCurrent = false);
  }, [request]);
  const isLoading = state.request !== request;
  return { data: state.data, problem: isLoading ? null : (state.problem ?? null), isLoading };
}

/** The pages that are on show, and the inputs that they answer. */
interface Shown<T> extends Page<T> {
  readonly list: string;
  readonly count: number;
}

/** A refresh, or a return to the page, shows the rows that were there while it loads as many pages again. */
export function usePages<T>(
  load: (after: string | null) => Promise<Page<T>>,
  inputs: readonly unknown[],
): Pages<T> {
  const list = JSON.stringify(inputs);
  const [listOnArrival] = useState(list);
  const [shown, setShown] = useRemembered<Shown<T> | null>('pages', null);
  const [shownOnArrival] = useState(shown);
  const extend = async (from: Shown<T> | null): Promise<Shown<T>> => {
    const { nodes, pageInfo } = await load(from?.pageInfo.endCursor ?? null);
    return { list, count: (from?.count ?? 0) + 1, nodes: [...(from?.nodes ?? []), ...nodes], pageInfo };
  };
  const loaded = useLoad(async () => {
    const isSameList = shown === shownOnArrival ? list === listOnArrival : list === shown?.list;
    const count = isSameList ? (shown?.count ?? 1) : 1;
    let pages = await extend(null);
    while (pages.count < count && pages.pageInfo.hasNextPage) pages = await extend(pages);
    return pages;
  }, inputs);
  const [longer, setLonger] = useState<{ from: Shown<T> | undefined; all: Shown<T> } | null>(null);
  const all = (longer && longer.from === loaded.data ? longer.all : loaded.data) ?? shown;
  useEffect(() => setShown(all), [all]);
  const loadMore = async (): Promise<void> => setLonger({ from: loaded.data, all: await extend(all) });
  return { ...loaded, data: all?.nodes, loadMore: all?.pageInfo.hasNextPage ? loadMore : null };
}

/** The value once typing has paused. */
export function useSettled<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 250);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

import { useEffect, useState } from 'preact/hooks';
import { type Problem, toProblem } from '../api/transport.js';
import type { Page } from '../api/types.js';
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

export function usePages<T>(
  load: (after: string | null) => Promise<Page<T>>,
  inputs: readonly unknown[],
): Pages<T> {
  const first = useLoad(() => load(null), inputs);
  const [longer, setLonger] = useState<{ from: Page<T> | undefined; all: Page<T> } | null>(null);
  const all = longer && longer.from === first.data ? longer.all : first.data;
  const append = async ({ nodes, pageInfo }: Page<T>): Promise<void> => {
    const next = await load(pageInfo.endCursor);
    setLonger({ from: first.data, all: { ...next, nodes: [...nodes, ...next.nodes] } });
  };
  return { ...first, data: all?.nodes, loadMore: all?.pageInfo.hasNextPage ? () => append(all) : null };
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

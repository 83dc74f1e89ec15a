import { useEffect, useState } from 'preact/hooks';

export interface Route {
  /** Null for the first page. */
  readonly section: string | null;
  /** Of a key or, among the owners, of an owner. */
  readonly id: string | null;
}

export const keyLink = (id: string): string => `#/keys?${new URLSearchParams({ id })}`;

export const ownerLink = (id: string): string => `#/owners?${new URLSearchParams({ id })}`;

function currentRoute(): Route {
  const [section = '', query] = location.hash.replace(/^#\/?/, '').split('?');
  return { section: section || null, id: new URLSearchParams(query).get('id') || null };
}

let onHeld: (() => void) | null = null;

/** Keeps the page until the returned function is called. `onAttempt` hears of each Back or Forward that is undone. */
export function holdRoute(onAttempt: () => void): () => void {
  const askFirst = (event: Event): void => event.preventDefault();
  onHeld = onAttempt;
  addEventListener('beforeunload', askFirst);
  return () => {
    if (onHeld === onAttempt) onHeld = null;
    removeEventListener('beforeunload', askFirst);
  };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    let shown = location.href;
    const follow = (): void => {
      if (onHeld) {
        // A move through the history cannot be cancelled, so the page's entry is put back.
        if (location.href !== shown) history.pushState(null, '', shown);
        return onHeld();
      }
      shown = location.href;
      setRoute(currentRoute());
    };
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return route;
}

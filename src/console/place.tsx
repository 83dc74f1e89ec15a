import { type ComponentChildren, createContext, type JSX } from 'preact';
import { useContext, useLayoutEffect, useState } from 'preact/hooks';

/** Where the user was on a page. It is in memory and not in the URL, because a search may be a pasted key. */
export interface Place {
  scrollY: number;
  readonly values: Map<string, unknown>;
}

export const newPlace = (): Place => ({ scrollY: 0, values: new Map() });

const PlaceContext = createContext<Place | null>(null);

/** Opens a page where it was left, or with no `place` at its top. */
export function AtPlace({
  place,
  children,
}: {
  place: Place | null;
  children: ComponentChildren;
}): JSX.Element {
  useLayoutEffect(() => {
    history.scrollRestoration = 'manual';
    scrollTo(0, place?.scrollY ?? 0);
    return () => {
      if (place) place.scrollY = scrollY;
    };
  }, []);
  return <PlaceContext.Provider value={place}>{children}</PlaceContext.Provider>;
}

/** State that is still there when the user comes back to the page. */
export function useRemembered<T>(name: string, initial: T): [T, (value: T) => void] {
  const values = useContext(PlaceContext)?.values;
  const [value, setValue] = useState(values?.has(name) ? (values.get(name) as T) : initial);
  values?.set(name, value);
  return [value, setValue];
}

import { useEffect, useState } from 'preact/hooks';

export interface Route {
  readonly section: string;
  readonly keyId: string | null;
}

export const keyLink = (id: string): string => `#/keys?${new URLSearchParams({ id })}`;

function currentRoute(): Route {
  const [section = '', query] = location.hash.replace(/^#\/?/, '').split('?');
  return { section: section || 'keys', keyId: new URLSearchParams(query).get('id') || null };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = (): void => setRoute(currentRoute());
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return route;
}

import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Input } from './fields.js';
import { Icon } from './icon.js';

/** A page's main search, which the `/` key focuses. */
export function SearchBox(props: Parameters<typeof Input>[0]): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const focus = (event: KeyboardEvent): void => {
      if (
        event.key !== '/' ||
        (event.target as Element).closest('input:not([type=radio], [type=checkbox]), dialog')
      )
        return;
      event.preventDefault();
      box.current?.querySelector('input')?.focus();
    };
    addEventListener('keydown', focus);
    return () => removeEventListener('keydown', focus);
  }, []);
  return (
    <div class="search" ref={box}>
      <Icon name="search" />
      <Input {...props} />
      <kbd aria-hidden="true">/</kbd>
    </div>
  );
}

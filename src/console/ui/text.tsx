import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { formatRelative, formatTime } from '../wording.js';
import { Icon } from './icon.js';

export function Time({ at }: { at: string | null }): JSX.Element {
  if (at === null) return <span class="muted">Never</span>;
  return (
    <time dateTime={at} title={formatTime(at)}>
      {formatRelative(at)}
    </time>
  );
}

/** The first few, and a button for the rest. */
export function Chips({ items, most = 12 }: { items: readonly string[]; most?: number }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const shown = showsAll ? items : items.slice(0, most);
  return (
    <span class="chips">
      {shown.map((item, index) => (
        <bdi key={index} class="chip">
          {item}
        </bdi>
      ))}
      {shown.length < items.length && (
        <button
          type="button"
          class="chip"
          aria-label={`Show ${items.length - most} more`}
          title={items.slice(most, most + 20).join(', ')}
          onClick={() => setShowsAll(true)}
        >
          +{items.length - most}
        </button>
      )}
    </span>
  );
}

export function Fact({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}

/** Where the browser keeps its clipboard shut, as it does on plain HTTP, the text is selected instead. */
export function Copyable({ label, text }: { label: string; text: string }): JSX.Element {
  const [outcome, setOutcome] = useState<'Copied' | 'Selected' | null>(null);
  const element = useRef<HTMLPreElement>(null);
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(null), 2000);
    return () => clearTimeout(timer);
  }, [outcome]);
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome('Copied');
    } catch {
      if (element.current) getSelection()?.selectAllChildren(element.current);
      setOutcome('Selected');
    }
  }
  return (
    <div class="copyable" role="group" aria-label={label}>
      <span class="label">{label}</span>
      <button type="button" class="button small" aria-live="polite" onClick={() => void copy()}>
        <Icon name={outcome ? 'check' : 'copy'} />
        {outcome ?? 'Copy'}
      </button>
      <pre ref={element}>{text}</pre>
    </div>
  );
}

import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { holdRoute } from '../route.js';
import { ProblemContext } from './fields.js';
import { IconButton } from './icon.js';
import { Notice } from './states.js';
import { useSubmit } from './use-submit.js';

interface DialogProps {
  readonly title: string;
  readonly isWide?: boolean;
  /** Without it, neither Escape nor a close button ends the dialog. */
  readonly onDismiss?: (() => void) | undefined;
  readonly children: ComponentChildren;
}

/** A modal that opens when it is rendered. The browser traps the focus, and gives it back on closing. */
export function Dialog({ title, isWide, onDismiss, children }: DialogProps): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    // A dialog that this one follows closes first, so that the focus returns in the end to the button that began it.
    document.querySelector<HTMLDialogElement>('dialog[open]')?.close();
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>('.body :is(input, select, button), footer button')?.focus();
    return () => dialog?.close();
  }, []);
  const onCancel = (event: Event): void => {
    event.preventDefault();
    onDismiss?.();
  };
  // A browser lets a second Escape through whatever the page says.
  const reopen = (): void => {
    if (element.current?.isConnected) element.current.showModal();
  };
  return (
    <dialog
      ref={element}
      class={isWide ? 'wide' : undefined}
      aria-labelledby={titleId}
      onCancel={onCancel}
      onClose={reopen}
    >
      <header>
        <h2 id={titleId}>{title}</h2>
        {onDismiss && <IconButton icon="close" label="Close" onClick={onDismiss} />}
      </header>
      {children}
    </dialog>
  );
}

interface FormDialogProps extends Omit<DialogProps, 'onDismiss'> {
  readonly action: string;
  readonly isDangerous?: boolean;
  /** Whether closing would lose something. By default, whether any text was typed. If true, Back keeps the page too. */
  readonly isFilled?: boolean;
  /** Shown above the buttons, where no scrolling hides them. */
  readonly warnings?: readonly string[];
  readonly onSubmit: () => Promise<void>;
  readonly onClose: () => void;
}

/** Closes when its action succeeds. A problem is shown at its field or, where no field claims it, above the buttons. */
export function FormDialog(props: FormDialogProps): JSX.Element {
  const { action, isDangerous, isFilled, warnings = [], onSubmit, onClose, children, ...dialog } = props;
  const { submit, isBusy, problem } = useSubmit(() => onSubmit().then(onClose));
  const form = useRef<HTMLFormElement>(null);
  const [isUnclaimed, setUnclaimed] = useState(false);
  useEffect(() => {
    const field = form.current?.querySelector('.invalid');
    field?.closest('details')?.setAttribute('open', '');
    field?.querySelector<HTMLElement>('input, textarea, select')?.focus({ preventScroll: true });
    field?.querySelector('.error')?.scrollIntoView({ block: 'center' });
    setUnclaimed(problem !== null && !field);
  }, [problem]);
  const [wasKeptOpen, setKeptOpen] = useState(false);
  useLayoutEffect(() => (isFilled ? holdRoute(() => setKeptOpen(true)) : undefined), [isFilled]);
  function dismiss(): void {
    const texts = form.current?.querySelectorAll<HTMLInputElement>('input:not([type]), textarea') ?? [];
    if (isFilled ?? [...texts].some(({ value }) => value !== '')) setKeptOpen(true);
    else onClose();
  }
  return (
    <Dialog {...dialog} onDismiss={isBusy ? undefined : dismiss}>
      <form ref={form} noValidate onSubmit={submit} onInput={() => setKeptOpen(false)}>
        <div class="body stack">
          <ProblemContext.Provider value={problem}>{children}</ProblemContext.Provider>
        </div>
        <footer aria-live="polite">
          {warnings.length > 0 && <Notice tone="warning">{warnings.join(' ')}</Notice>}
          {wasKeptOpen && <Notice>What you entered is not saved. Cancel discards it.</Notice>}
          {problem && isUnclaimed && <Notice tone="danger">{problem.message}</Notice>}
          <button type="button" class="button" disabled={isBusy} onClick={onClose}>
            Cancel
          </button>
          <button class={`button ${isDangerous ? 'destructive' : 'primary'}`} aria-busy={isBusy}>
            {action}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}

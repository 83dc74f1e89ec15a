import { useRef, useState } from 'preact/hooks';
import { type Problem, toProblem } from '../api/transport.js';

interface Submission {
  readonly submit: (event: Event) => void;
  readonly isBusy: boolean;
  readonly problem: Problem | null;
}

/** Runs one action at a time, so that a double click cannot make two keys. */
export function useSubmit(action: () => Promise<void>): Submission {
  const [state, setState] = useState<Omit<Submission, 'submit'>>({ isBusy: false, problem: null });
  const isRunning = useRef(false);
  const submit = (event: Event): void => {
    event.preventDefault();
    if (isRunning.current) return;
    isRunning.current = true;
    setState({ isBusy: true, problem: null });
    void action()
      .then(() => null, toProblem)
      .then((problem) => {
        isRunning.current = false;
        setState({ isBusy: false, problem });
      });
  };
  return { ...state, submit };
}

// Not the global one, which a host's tests may fake.
import { setImmediate } from 'node:timers';

interface Waiting<In, Out> {
  readonly item: In;
  readonly resolve: (result: Out) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Joins the calls of one turn of the event loop into one. A full batch leaves at once, so that the other side works
 * on it while this process gathers the next. `run` gives one result for each item, in order.
 */
export function batched<In, Out>(
  maxSize: number,
  run: (items: In[]) => Promise<Out[]>,
): (item: In) => Promise<Out> {
  let waiting: Waiting<In, Out>[] = [];
  const send = (): void => {
    const batch = waiting;
    if (batch.length === 0) return;
    waiting = [];
    run(batch.map(({ item }) => item)).then(
      (results) => batch.forEach(({ resolve }, index) => resolve(results[index] as Out)),
      (error: unknown) => batch.forEach(({ reject }) => reject(error)),
    );
  };
  return (item) =>
    new Promise((resolve, reject) => {
      const size = waiting.push({ item, resolve, reject });
      if (size >= maxSize) send();
      else if (size === 1) setImmediate(send);
    });
}

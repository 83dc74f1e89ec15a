import { outage } from '../errors.js';

/** Runs one call of a store's method, and may give up on it. */
export type Supervise = (
  method: string,
  call: () => Promise<unknown>,
  args: readonly unknown[],
) => Promise<unknown>;

/** The same store, with every failure of a method, thrown or rejected, reported and turned into an outage. */
export function withOutages<T extends object>(
  store: T,
  onError: (error: unknown) => void,
  supervise: Supervise = (_, call) => call(),
): T {
  return new Proxy(store, {
    get:
      (target, method: string) =>
      async (...args: unknown[]): Promise<unknown> => {
        const run = Reflect.get(target, method) as (...args: unknown[]) => Promise<unknown>;
        try {
          return await supervise(method, () => run.apply(target, args), args);
        } catch (error) {
          onError(error);
          throw outage('The key store', error);
        }
      },
  });
}

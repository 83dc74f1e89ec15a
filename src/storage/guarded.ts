import { outage } from '../errors.js';

/** The same store, with every failure of a method, thrown or rejected, reported and turned into an outage. */
export function withOutages<T extends object>(store: T, onError: (error: unknown) => void): T {
  return new Proxy(store, {
    get:
      (target, method) =>
      async (...args: unknown[]): Promise<unknown> => {
        try {
          return await Reflect.apply(Reflect.get(target, method) as () => unknown, target, args);
        } catch (error) {
          onError(error);
          throw outage('The key store', error);
        }
      },
  });
}

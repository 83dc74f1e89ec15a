import { cacheHitsIn } from '../cache-hits.js';
import { importLibrary } from '../library.js';
import { activeKeyInputs, keyInput, rateLimit } from '../workload.js';

/** Uses `keys` where the store is already filled, and `build` in place of the current one. */
export async function open({ store, keys, build }) {
  const { createKeyscope, generateKey } = await (build
    ? importLibrary(build)
    : import('../../dist/index.js'));
  const keyscope = await createKeyscope(store);
  const issue = async (limit) =>
    (await keyscope.keys.create({ ...keyInput(0), rateLimits: [{ ...rateLimit, limit }] })).key;
  return {
    keys: keys ?? (await keyscope.keys.createMany(activeKeyInputs())).map(({ key }) => key),
    unknownKey: generateKey(),
    issue,
    verify: (key) => keyscope.verify(key, { scopes: ['orders:read'] }),
    isValid: ({ valid }) => valid,
    async settle() {
      // Reading keys makes Keyscope write its pending usage first.
      await keyscope.keys.list({ first: 1 });
      return { cacheHits: cacheHitsIn(await keyscope.metrics()) };
    },
  };
}

import { describe, expect, it } from 'vitest';
import { durableStores, openStore } from './stores.js';

describe.each(durableStores)('a lease in $name', (kind) => {
  it.skipIf(!kind.available)(
    'has one holder, for all of its owners or none, until it ends or expires',
    async () => {
      const { owners } = await openStore(kind);
      const take = (ids, holder, now = 0) => owners.takeLease(ids, holder, now, now + 100);

      expect([
        await take(['a', 'b'], 'first'),
        await take(['c', 'b'], 'second'),
        await take(['c'], 'third'),
      ]).toEqual([true, false, true]);
      await owners.endLease(['a', 'b'], 'second');
      expect([await take(['a'], 'second', 99), await take(['a'], 'second', 100)]).toEqual([false, true]);
      await owners.endLease(['a', 'b'], 'first');
      expect([await take(['a'], 'third', 100), await take(['b'], 'third')]).toEqual([false, true]);
      const racing = await Promise.all(
        Array.from({ length: 20 }, (_, holder) => take(['d'], String(holder))),
      );
      expect(racing.filter(Boolean)).toHaveLength(1);
    },
  );
});

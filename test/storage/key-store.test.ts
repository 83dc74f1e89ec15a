import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { statusOf } from '../../src/keys/record.js';
import { maxCredits, scan } from '../../src/keys/store.js';
import { durableStores, openStore, pairOf, recordOf, sha256, start } from './stores.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const idsOf = (records) => records.map(({ id }) => id);

describe.for(durableStores)('the key store on $name', (kind) => {
  const test = it.skipIf(!kind.available);

  async function holding(...records) {
    const { keys } = await openStore(kind);
    if (records.length > 0) expect(await keys.insert(records)).toBe(true);
    return {
      keys,
      read: async (id) => (await keys.findByIds([id]))[0],
      list: async (query) => idsOf(await keys.list({ now: start, before: null, limit: 200, ...query })),
    };
  }

  test('returns a record unchanged by its id and by each of its hashes', async () => {
    const record = recordOf('a', {
      name: `$where'; "é😀" %_\\`,
      ownerId: '$ne',
      secrets: [pairOf('new'), { ...pairOf('old'), validUntil: start + 1, imported: true }],
      resources: [{ type: 'a.b', ids: [] }],
      rateLimits: [],
      credits: { remaining: maxCredits, refill: { amount: 1, interval: 'DAY', dueAt: start } },
      metadata: '{"a.b":{},"$set":[1.0,null]}',
    });
    const { keys } = await holding(record, recordOf('b'));

    expect(await keys.findByIds(['a'])).toStrictEqual([record]);
    expect(await keys.findByHashes([sha256('new')])).toStrictEqual([record]);
    expect(await keys.findByHashes([sha256('old')])).toStrictEqual([record]);
  });

  test('finds each of several records once, and nothing for unknown names or none', async () => {
    const { keys } = await holding(recordOf('a', { secrets: [pairOf('1'), pairOf('2')] }), recordOf('b'));

    expect(idsOf(await keys.findByIds(['b', 'A', 'a', 'b'])).sort()).toEqual(['a', 'b']);
    expect(idsOf(await keys.findByHashes(['1', '2', 'b', 'x'].map(sha256))).sort()).toEqual(['a', 'b']);
    expect([await keys.findByIds([]), await keys.findByHashes([])]).toEqual([[], []]);
  });

  test.for([
    ['a taken id', () => recordOf('a', { secrets: [pairOf('other')] })],
    ['a taken hash', () => recordOf('other', { secrets: [pairOf('a')] })],
    ['an id of the same batch', () => recordOf('b', { secrets: [pairOf('other')] })],
    ['a hash of the same batch', () => recordOf('other', { secrets: [pairOf('b')] })],
    ['a record that is stored already', (stored) => stored],
  ])('stores nothing of a batch with %s, and keeps what it had', async ([, clashing]) => {
    const stored = recordOf('a');
    const { keys, list, read } = await holding(stored);

    expect(await keys.insert([recordOf('b'), clashing(stored), recordOf('c')])).toBe(false);

    expect(await list()).toEqual(['a']);
    expect(await read('a')).toEqual(stored);
    expect(await keys.insert([recordOf('b'), recordOf('c')])).toBe(true);
  });

  test('lets one of many parallel inserts of an id win', async () => {
    const { keys, read } = await holding();
    const rivals = times(10, (index) => recordOf('a', { secrets: [pairOf(`text ${index}`)] }));

    const results = await Promise.all(rivals.map((record) => keys.insert([record])));

    expect(results.filter(Boolean)).toHaveLength(1);
    expect(await read('a')).toEqual(rivals[results.indexOf(true)]);
  });

  test('lets one of many parallel updates of a revision win', async () => {
    const { keys, read } = await holding(recordOf('a'));

    const results = await Promise.all(times(10, (index) => keys.update('a', 1, { name: `name ${index}` })));

    expect(results.filter(Boolean)).toEqual([await read('a')]);
    expect((await read('a')).revision).toBe(2);
    expect(await keys.update('unknown', 1, { name: 'x' })).toBeNull();
  });

  test('keeps the balance and the last use through an update that was decided before them', async () => {
    const { keys } = await holding(recordOf('a', { credits: { remaining: 5, refill: null } }));
    await keys.addCredits('a', -2);
    await keys.markUsed(new Map([['a', start]]));

    const renamed = await keys.update('a', 1, { name: 'renamed' });

    expect(renamed).toMatchObject({ name: 'renamed', credits: { remaining: 3 }, lastUsedAt: start });
  });

  test('finds an updated record by its new hash, name and scopes only', async () => {
    const { keys, list } = await holding(recordOf('a', { name: 'Before', scopes: ['old', 'kept'] }));

    await keys.update('a', 1, { secrets: [pairOf('new')], name: 'After', scopes: ['kept', 'new'] });

    const now = [{ sha256: sha256('new') }, { search: 'aft' }, { scope: 'new' }, { scope: 'kept' }];
    for (const query of now) expect(await list(query)).toEqual(['a']);
    for (const query of [{ sha256: sha256('a') }, { search: 'bef' }, { scope: 'old' }])
      expect(await list(query)).toEqual([]);
  });

  test('removes a record only at its revision, and frees its id and hash', async () => {
    const { keys, list } = await holding(recordOf('a', { scopes: ['read'] }));
    await keys.update('a', 1, { name: 'changed' });

    expect(await keys.remove('a', 1)).toBe(false);
    expect(await keys.remove('a', 2)).toBe(true);
    expect(await keys.remove('a', 2)).toBe(false);
    expect(await keys.insert([recordOf('a')])).toBe(true);
    expect(await list({ scope: 'read' })).toEqual([]);
  });

  test('spends each credit once when two connections race for them', async () => {
    const place = kind.place();
    const stores = [await openStore(kind, place), await openStore(kind, place)];
    await stores[0].keys.insert([recordOf('a', { credits: { remaining: 31, refill: null } })]);

    const results = await Promise.all(times(60, (index) => stores[index % 2].keys.addCredits('a', -3)));

    expect(results.filter(Boolean)).toHaveLength(10);
    expect(await stores[1].keys.findByIds(['a'])).toMatchObject([{ credits: { remaining: 1 }, revision: 1 }]);
  });

  test('decides each spend of one write alone, and stores no key for an id that is gone', async () => {
    const withCredits = (id, remaining) => recordOf(id, { credits: { remaining, refill: null } });
    const { keys, read, list } = await holding(withCredits('a', 5), withCredits('b', 1), recordOf('none'));
    const spends = [
      ['a', 3],
      ['b', 2],
      ['gone', 1],
      ['none', 1],
      ['a', 3],
      ['a', 2],
      ['b', 1],
    ];

    const spent = await keys.spendCredits(spends.map(([id, credits]) => ({ id, credits })));

    expect(spent).toEqual([true, false, false, false, false, true, true]);
    expect(await Promise.all(['a', 'b', 'none'].map(read))).toMatchObject([
      { credits: { remaining: 0 } },
      { credits: { remaining: 0 } },
      { credits: null },
    ]);
    expect(await list({})).toHaveLength(3);
  });

  test('refuses to pass the largest balance, or to give credits to a key that has none', async () => {
    const credits = { remaining: maxCredits - 1, refill: null };
    const { keys, read } = await holding(recordOf('full', { credits }), recordOf('none'));

    expect(await keys.addCredits('full', 2)).toBe(false);
    expect(await keys.addCredits('full', 1)).toBe(true);
    expect(await keys.addCredits('full', -(2 ** 32))).toBe(false);
    expect([await keys.addCredits('none', 1), await keys.addCredits('unknown', 1)]).toEqual([false, false]);
    expect((await read('none')).credits).toBeNull();
  });

  test('applies a refill once, and keeps a larger balance', async () => {
    const refill = { amount: 10, interval: 'DAY', dueAt: start };
    const { keys, read } = await holding(
      recordOf('low', { credits: { remaining: 2, refill } }),
      recordOf('high', { credits: { remaining: 50, refill } }),
    );

    for (const id of ['low', 'high', 'low']) {
      await keys.refillCredits(id, start, 10, start + 1);
      await keys.addCredits(id, -1);
    }

    expect((await read('low')).credits).toEqual({ remaining: 8, refill: { ...refill, dueAt: start + 1 } });
    expect((await read('high')).credits.remaining).toBe(49);
  });

  test('moves the last use forward only, and brings no deleted key back', async () => {
    const { keys, read, list } = await holding(recordOf('a'));

    for (const used of [{ a: 20, gone: 20 }, { a: 10 }, {}])
      await keys.markUsed(new Map(Object.entries(used)));

    expect(await read('a')).toMatchObject({ lastUsedAt: 20, revision: 1 });
    expect(await list()).toEqual(['a']);
  });

  test('changes one setting without the other, and keeps both when it is opened again', async () => {
    const place = kind.place();
    const first = await openStore(kind, place);
    expect(await first.keys.readSettings()).toEqual({ paused: false, importedAt: null });

    await Promise.all([
      first.keys.writeSettings({ paused: true }),
      first.keys.writeSettings({ importedAt: 5 }),
    ]);
    await first.close();

    expect(await (await openStore(kind, place)).keys.readSettings()).toEqual({ paused: true, importedAt: 5 });
  });

  test('searches the start of names in any letter case, as plain text', async () => {
    const names = ['Billing', '100%', '1000', 'a_b', 'axb', 'a.*', 'ÉCOLE', 'ΟΔΟΣΤΡΩΜΑ', 'b😀'];
    const { list } = await holding(...names.map((name) => recordOf(name, { hint: 'ks_Hint' })));
    const searches = {
      bILL: 'Billing',
      '100%': '100%',
      a_: 'a_b',
      'a.': 'a.*',
      éc: 'ÉCOLE',
      ΟΔΟΣ: 'ΟΔΟΣΤΡΩΜΑ',
    };

    for (const [search, name] of Object.entries(searches)) expect(await list({ search })).toEqual([name]);
    expect(await list({ search: 'b' })).toEqual(['b😀', 'a_b', 'Billing']);
    expect([await list({ search: 'illing' }), await list({ search: 'ks_h' })]).toEqual([[], []]);
    expect(await list({ search: 'ks_H' })).toHaveLength(names.length);
  });

  test('scans every record once, newest first, when many share a millisecond', async () => {
    const records = times(1200, (index) => recordOf(`key${index}`));
    const { keys } = await holding(...records);

    for (const query of [{}, { search: 'key' }]) {
      const seen = [];
      for await (const page of scan(keys, query, start)) seen.push(...idsOf(page));
      expect(seen).toEqual(idsOf(records).reverse());
    }
  });

  test('answers any mix of filters as their definitions say', async () => {
    const time = fc.integer({ min: start, max: start + 6 });
    const maybe = (value) => fc.option(value, { freq: 2 });
    const word = fc.constantFrom('a', 'ab', 'B');
    const fields = fc.record({
      name: word,
      ownerId: maybe(word),
      parentId: maybe(word),
      environment: word,
      scopes: fc.uniqueArray(word),
      enabled: fc.boolean(),
      createdAt: time,
      rotatedAt: maybe(fc.integer({ min: start + 6, max: start + 8 })),
      expiresAt: maybe(time),
      revokedAt: maybe(time),
      lastUsedAt: maybe(time),
    });
    const records = fc
      .sample(fields, { seed: 1, numRuns: 300 })
      .map((given, at) => recordOf(`k${at}`, given));
    const { list } = await holding(...records);
    const newestFirst = records.toSorted((a, b) => (a.position < b.position ? 1 : -1));
    const stored = fc.constantFrom(...records);
    const now = start + 3;
    const filters = {
      ownerId: [word, (record, id) => record.ownerId === id],
      parentId: [word, (record, id) => record.parentId === id],
      environment: [word, (record, name) => record.environment === name],
      scope: [word, (record, scope) => record.scopes.includes(scope)],
      search: [word, (record, text) => record.name.toLowerCase().startsWith(text.toLowerCase())],
      sha256: [stored.map(({ id }) => sha256(id)), (record, hash) => record.secrets[0].hash === hash],
      status: [
        fc.constantFrom('ACTIVE', 'DISABLED', 'EXPIRED', 'REVOKED'),
        (record, status) => statusOf(record, now) === status,
      ],
      expiresBefore: [time, (record, at) => (record.expiresAt ?? Infinity) < at],
      unusedSince: [time, (record, at) => (record.lastUsedAt ?? 0) < at],
      notRotatedSince: [
        time.map((at) => at + 2),
        (record, at) => (record.rotatedAt ?? record.createdAt) < at,
      ],
      before: [stored.map(({ position }) => position), (record, position) => record.position < position],
    };
    const queries = fc
      .subarray(Object.keys(filters), { maxLength: 3 })
      .chain((names) => fc.record(Object.fromEntries(names.map((name) => [name, filters[name][0]]))));

    await fc.assert(
      fc.asyncProperty(queries, async (query) => {
        const matches = (record) => Object.entries(query).every(([name, to]) => filters[name][1](record, to));
        expect(await list({ ...query, now, limit: 20 })).toEqual(
          idsOf(newestFirst.filter(matches).slice(0, 20)),
        );
      }),
      { seed: 1, numRuns: 400 },
    );
  });
});

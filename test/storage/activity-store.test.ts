import { describe, expect, it } from 'vitest';
import { hourMs } from '../../src/activity/store.js';
import { nextPosition, positionAt } from '../../src/keys/position.js';
import { durableStores, openStore, start } from './stores.js';

const always = { from: positionAt(0), before: positionAt(Number.MAX_SAFE_INTEGER), limit: 10_000 };

function eventAt(at, fields = {}) {
  const empty = { keyId: null, ownerId: null, actorKeyId: null, ip: null, userAgent: null, details: null };
  return { id: nextPosition(at), at, type: 'key.created', ...empty, ...fields };
}

function usageOf(keyId, hour, fields = {}) {
  return { keyId, hour, allowed: 1, denied: 0, rateLimited: 0, creditsSpent: 0, scopes: [], ...fields };
}

describe.for(durableStores)('the activity store on $name', (kind) => {
  const test = it.skipIf(!kind.available);

  test('returns events unchanged, newest first', async () => {
    const { activity } = await openStore(kind);
    const events = [eventAt(start), eventAt(start + 1, { userAgent: `'"$😀`, details: '{"a.b":{}}' })];

    expect(await activity.appendEvents(events)).toEqual(events);

    expect(await activity.listEvents(always)).toStrictEqual(events.toReversed());
  });

  test('stores a repeated event once, and gives back only the new ones', async () => {
    const { activity } = await openStore(kind);
    const [first, old, last] = [0, 1, 2].map((offset) => eventAt(start + offset));
    await activity.appendEvents([old]);

    expect(await activity.appendEvents([first, { ...old, type: 'other' }, last])).toEqual([first, last]);

    expect(await activity.listEvents(always)).toEqual([last, old, first]);
  });

  test('filters events by key, owner, type and span', async () => {
    const { activity } = await openStore(kind);
    const [a, b, c, d] = [
      eventAt(start, { keyId: 'one', ownerId: 'acme' }),
      eventAt(start + 1, { keyId: 'two', ownerId: 'acme', type: 'key.revoked' }),
      eventAt(start + 2, { keyId: 'one', ownerId: 'acme', type: 'key.revoked' }),
      eventAt(start + 3),
    ];
    await activity.appendEvents([a, b, c, d]);
    const list = (query) => activity.listEvents({ ...always, ...query });

    expect(await list({ keyId: 'one', ownerId: undefined })).toEqual([c, a]);
    expect(await list({ ownerId: 'acme', type: 'key.revoked' })).toEqual([c, b]);
    expect(await list({ ownerId: 'other', keyId: 'one' })).toEqual([]);
    expect(await list({ from: b.id, before: d.id })).toEqual([c, b]);
    expect(await list({ limit: 1 })).toEqual([d]);
  });

  test('adds counts and scopes to their hour, and reads a half-open span oldest first', async () => {
    const { activity } = await openStore(kind);
    const hours = [2, 1, 0, -1].map((offset) => usageOf('a', start + offset * hourMs, { scopes: ['x'] }));
    await activity.addUsage('first', [...hours, usageOf('b', start)]);

    const more = { allowed: -1, denied: 2, rateLimited: 3, creditsSpent: 2 ** 32, scopes: ['x', 'y'] };
    await activity.addUsage('second', [usageOf('a', start, more)]);

    expect(await activity.readUsage('a', start, start + 2 * hourMs)).toEqual([
      usageOf('a', start, { ...more, allowed: 0 }),
      usageOf('a', start + hourMs, { scopes: ['x'] }),
    ]);
  });

  test('counts a batch once when it is sent again', async () => {
    const { activity } = await openStore(kind);
    // Only over a network can a write land and be reported as failed, so only there can another node's come between.
    const batches = kind.name === 'MongoDB' ? ['mine', 'mine', 'theirs', 'mine'] : ['mine', 'mine', 'theirs'];

    for (const batch of batches) await activity.addUsage(batch, [usageOf('a', start)]);

    expect(await activity.readUsage('a', start, start + 1)).toEqual([usageOf('a', start, { allowed: 2 })]);
  });

  test('counts each of many equal rows once, whether all, some or none of them are stored', async () => {
    const { activity } = await openStore(kind);
    const ids = Array.from({ length: 12 }, (_, index) => `key${index}`);
    const rowsOf = (count) =>
      [start, start + hourMs].flatMap((hour) =>
        ids.slice(0, count).map((id) => usageOf(id, hour, { scopes: ['x'] })),
      );

    for (const [batch, count] of [
      ['none', 4],
      ['some', 8],
      ['more', 12],
      ['more', 12],
      ['all', 12],
      ['all', 12],
    ])
      await activity.addUsage(batch, rowsOf(count));

    for (const [index, id] of ids.entries()) {
      const counted = { allowed: 4 - Math.floor(index / 4), scopes: ['x'] };
      expect(await activity.readUsage(id, start, start * 2)).toEqual([
        usageOf(id, start, counted),
        usageOf(id, start + hourMs, counted),
      ]);
    }
  });

  test('loses no count when several nodes begin the same hours at once', async () => {
    const { activity } = await openStore(kind);
    const rows = Array.from({ length: 50 }, (_, index) => usageOf('a', start + index * hourMs));

    await Promise.all(['1', '2', '3', '4', '5', '6'].map((batch) => activity.addUsage(batch, rows)));

    expect(await activity.readUsage('a', start, start * 2)).toEqual(
      rows.map((row) => ({ ...row, allowed: 6 })),
    );
  });

  test('prunes old events and usage, however many, and nothing newer', async () => {
    const { activity } = await openStore(kind);
    const kept = eventAt(start);
    for (let part = 0; part < 6; part++)
      await activity.appendEvents(Array.from({ length: 1000 }, () => eventAt(start - 1)));
    await activity.appendEvents([kept]);
    await activity.addUsage('batch', [usageOf('a', start - hourMs), usageOf('a', start)]);

    await activity.prune(positionAt(start), start);

    expect(await activity.listEvents(always)).toEqual([kept]);
    expect(await activity.readUsage('a', 0, start + 1)).toEqual([usageOf('a', start)]);
  });
});

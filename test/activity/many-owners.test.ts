import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { RunningBreakdowns } from '../../src/activity/running-breakdowns.js';
import { deployments, manualClock, openApi } from '../support/library.js';

const owners = Array.from({ length: 150 }, (_, index) => `owner-${index}`);
const report = '{ apiKeyTraffic { buckets { allowed } rootFields { name count } } }';

beforeEach(() => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterEach(() => vi.useRealTimers());

describe.each(deployments.filter(({ available }) => available))('many owners on $name', ({ options }) => {
  /** Each owner has made one call on the busy node, which has written nothing yet. */
  async function openAfterCalls() {
    const now = manualClock();
    const settings = { ...options(), typeDefs: 'type Query { a: Int @auth }', now };
    const [busy, other] = [await openApi(settings), await openApi(settings)];
    const issued = await busy.keyscope.keys.createMany(
      owners.map((ownerId) => ({ name: 'a', ownerId, scopes: ['keys:read'] })),
    );
    for (const { key } of issued) await busy.send('{ a }', { key });
    // Reports are calls too, and count in a later hour.
    now.advance(3600);
    const reportOn = async (node, { key }) => {
      const { buckets, rootFields } = (await node.send(report, { key })).data.apiKeyTraffic;
      return { allowed: buckets[0].allowed, rootFields };
    };
    return { busy, other, reportOn, first: issued[0], last: issued.at(-1) };
  }
  const whole = { allowed: 1, rootFields: [{ name: 'Query.a', count: 1 }] };

  it('have their counts written at once, and their rankings in turn', async () => {
    const { other, reportOn, first, last } = await openAfterCalls();
    const usageOf = (ownerId) => other.keyscope.owners.usage(ownerId);

    vi.advanceTimersByTime(5000);
    await expect.poll(() => usageOf(owners.at(-1)), { timeout: 20_000 }).toMatchObject([{ allowed: 1 }]);

    expect(await reportOn(other, first)).toEqual(whole);
    expect(await reportOn(other, last)).toEqual({ allowed: 1, rootFields: [] });
    const afterNextTurn = () => {
      vi.advanceTimersByTime(5000);
      return reportOn(other, last);
    };
    await expect.poll(afterNextTurn, { timeout: 20_000 }).toEqual(whole);
  });

  it('lose no ranking that waits, to a report on that node or to its closing', async () => {
    const { busy, other, reportOn, last } = await openAfterCalls();
    const [beforeLast] = await busy.keyscope.keys.createMany([
      { name: 'b', ownerId: owners.at(-2), scopes: ['keys:read'] },
    ]);
    vi.advanceTimersByTime(5000);

    expect(await reportOn(busy, last)).toEqual(whole);
    await busy.keyscope.close();
    expect(await reportOn(other, beforeLast)).toEqual(whole);
  });
});

it('stores each of 10,000 rankings within twelve turns, and that of all traffic in each', () => {
  const breakdowns = new RunningBreakdowns();
  const add = (subject) => breakdowns.add(subject, 0, { keys: new Map([['key', 1]]) });
  for (let index = 0; index < 10_000; index++) add(`owner:${index}`);

  const turns = Array.from({ length: 12 }, () => {
    add('traffic:all');
    return breakdowns.takeNextTurn().map(({ subject }) => subject);
  });

  expect(turns[0].length).toBeLessThan(1000);
  expect(turns.filter((subjects) => subjects.includes('traffic:all'))).toHaveLength(12);
  expect(new Set(turns.flat()).size).toBe(10_001);
});

import { describe, expect, it } from 'vitest';
import { deployments, manualClock, openApi } from '../support/library.js';

const day = 86_400;
const plans = {
  free: { credits: { refillAmount: 10, refillInterval: 'MONTH' } },
  pro: { credits: { refillAmount: 100, refillInterval: 'MONTH' } },
  daily: { credits: { refillAmount: 20, refillInterval: 'DAY' } },
  unmetered: {},
};

describe.each(deployments)('on $name', ({ available, options }) => {
  const test = it.skipIf(!available);
  async function open() {
    const now = manualClock();
    const api = await openApi({ ...options(), plans, defaultPlan: 'free', now });
    const { owners, verify } = api.keyscope;
    const { key } = await api.issue({ ownerId: 'acme' });
    return {
      ...api,
      ...api.keyscope,
      now,
      key,
      spend: async (cost, text = key) => (await verify(text, { cost })).code,
      left: async () => (await owners.get('acme')).credits.remaining,
      moveTo: async (plan) => (await owners.update('acme', { plan })).credits?.remaining,
    };
  }

  test("a plan's credits run out, say when they return, and do", async () => {
    const { spend, left, send, key, now } = await open();
    expect(await left()).toBe(10);
    expect([await spend(9), await spend(2), (await send('{ hello }', { key })).status]).toEqual([
      'VALID',
      'CREDITS_EXHAUSTED',
      200,
    ]);

    const { code, headers, errors } = await send('{ hello }', { key });
    expect([code, headers['retry-after']]).toEqual(['CREDITS_EXHAUSTED', String(16.5 * day)]);
    expect(errors[0].message).toMatch(/owner has too few/);
    now.advance(17 * day);
    expect(await left()).toBe(10);
    expect([await spend(10), await spend(1)]).toEqual(['VALID', 'CREDITS_EXHAUSTED']);
  });

  test('the key and the owner both pay, or neither does', async () => {
    const { issue, spend, left, keys, owners } = await open();
    const small = await issue({ ownerId: 'acme', credits: { remaining: 4 } });
    const large = await issue({ ownerId: 'acme', credits: { remaining: 50 } });
    const balances = async () => [
      ...(await Promise.all(
        [small, large].map(async ({ apiKey }) => (await keys.get(apiKey.id)).credits.remaining),
      )),
      await left(),
    ];

    const codes = [await spend(3, small.key), await spend(3, small.key), await spend(8, large.key)];

    expect(codes).toEqual(['VALID', 'CREDITS_EXHAUSTED', 'CREDITS_EXHAUSTED']);
    expect(await balances()).toEqual([1, 50, 7]);
    expect(await owners.usage('acme')).toMatchObject([{ allowed: 1, denied: 2, creditsSpent: 3 }]);
  });

  test('changing the plan back and forth refills nothing, whatever the intervals', async () => {
    const { spend, moveTo, now } = await open();
    await spend(10);
    expect(await moveTo('pro')).toBe(90);
    await spend(15);

    const tour = [];
    for (const plan of ['free', 'daily', 'unmetered', 'pro']) tour.push(await moveTo(plan));

    expect(tour).toEqual([0, 0, undefined, 75]);
    now.advance(day);
    expect(await moveTo('daily')).toBe(20);
    expect([await spend(20), await spend(1)]).toEqual(['VALID', 'CREDITS_EXHAUSTED']);
    expect(await moveTo('pro')).toBe(55);
  });

  test('a top-up follows the owner to another plan, and what is left of it outlasts the refill', async () => {
    const { owners, spend, moveTo, left, now } = await open();
    expect((await owners.adjustCredits('acme', 30)).credits.remaining).toBe(40);
    await spend(5);
    expect([await moveTo('pro'), await moveTo('free')]).toEqual([125, 35]);
    await expect(owners.adjustCredits('acme', -36)).rejects.toThrow('by: the balance would fall below 0');
    await expect(owners.adjustCredits('acme', 2 ** 31 - 35)).rejects.toThrow('by: the balance would pass');
    now.advance(40 * day);
    expect(await left()).toBe(35);
    expect([await spend(35), await spend(1)]).toEqual(['VALID', 'CREDITS_EXHAUSTED']);
  });

  test('a top-up after a downgrade can be spent, and an upgrade after that refills nothing', async () => {
    const { owners, spend, moveTo, left, now } = await open();
    await moveTo('pro');
    await spend(100);
    await moveTo('free');

    expect((await owners.adjustCredits('acme', 7)).credits.remaining).toBe(7);
    expect([await spend(5), await spend(3)]).toEqual(['VALID', 'CREDITS_EXHAUSTED']);
    expect([await moveTo('pro'), await moveTo('free')]).toEqual([2, 2]);
    now.advance(17 * day);
    expect([await left(), await spend(11)]).toEqual([10, 'CREDITS_EXHAUSTED']);
  });

  test("the owner's own credits beat its plan's, and leave those as they were", async () => {
    const { owners, spend, left, moveTo, now } = await open();
    await spend(4);
    const refill = { refillAmount: 50, refillInterval: 'DAY' };

    await expect(owners.update('acme', { credits: refill })).rejects.toThrow('no balance of its own');
    const own = { remaining: 6, ...refill };
    expect((await owners.update('acme', { credits: own })).credits).toEqual(own);
    expect([await spend(6), await spend(1), await moveTo('pro')]).toEqual(['VALID', 'CREDITS_EXHAUSTED', 0]);
    now.advance(day);
    await owners.update('acme', { credits: { ...refill, refillAmount: 2 } });
    expect(await left()).toBe(50);
    expect((await owners.update('acme', { credits: null })).credits.remaining).toBe(96);
  });

  test('an owner with no credits has none to adjust or keep', async () => {
    const { owners, moveTo } = await open();
    await moveTo('unmetered');

    await expect(owners.adjustCredits('acme', 1)).rejects.toThrow('this owner has no credits');
    await expect(owners.update('acme', { credits: {} })).rejects.toThrow('credits.remaining: is needed');
  });
});

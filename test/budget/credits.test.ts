import { describe, expect, test } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);

  it('credits with no refill run out and stay so, while management is free', async () => {
    const now = manualClock();
    const { issue, send, as } = await openShop({ ...options(), now });
    const { key } = await issue({ credits: { remaining: 1 } });
    expect((await as(key).current()).value.credits.remaining).toBe(1);
    expect((await send('{ hello }', { key })).status).toBe(200);
    now.advance(400 * 86_400);
    const { status, code, headers } = await send('{ hello }', { key });
    expect([status, code, headers['retry-after']]).toEqual([429, 'CREDITS_EXHAUSTED', undefined]);
    expect((await as(key).current()).value).toMatchObject({ status: 'ACTIVE', credits: { remaining: 0 } });
  });

  it.each([
    ['DAY', 12 * 3600],
    ['MONTH', 16.5 * 86_400],
  ])(
    'a balance is raised once at each UTC %s, and a larger one is kept',
    async (refillInterval, secondsLeft) => {
      const now = manualClock(Date.UTC(2030, 0, 15, 12));
      const { issue, send, codeOf, admin } = await openShop({ ...options(), now });
      const empty = await issue({ credits: { remaining: 0, refillAmount: 2, refillInterval } });
      const full = await issue({ credits: { remaining: 9, refillAmount: 2, refillInterval } });
      expect((await send('{ hello }', empty)).headers['retry-after']).toBe(String(secondsLeft));
      now.advance(secondsLeft);
      expect((await admin.get(empty.apiKey.id)).value.credits.remaining).toBe(2);
      const codes = await Promise.all(Array.from({ length: 10 }, () => codeOf(empty.key)));
      expect(codes.filter((code) => code === 'OK')).toHaveLength(2);
      await codeOf(full.key);
      expect((await admin.get(full.apiKey.id)).value.credits.remaining).toBe(8);
    },
  );

  it('spends that arrive together use up each balance exactly, whatever their sizes', async () => {
    const plans = { metered: { credits: { refillAmount: 77, refillInterval: 'DAY' } } };
    const { keyscope, issue } = await openShop({ ...options(), plans, defaultPlan: 'metered' });
    const keys = [
      await issue({ credits: { remaining: 50 } }),
      await issue({ credits: { remaining: 1000 } }),
      await issue({ ownerId: 'acme' }),
    ];
    const spent = [0, 0, 0];
    const calls = Array.from({ length: 300 }, async (_, call) => {
      const cost = call < 60 ? 7 : 1;
      if ((await keyscope.verify(keys[call % 3].key, { cost })).valid) spent[call % 3] += cost;
    });
    await Promise.all(calls);
    expect(spent).toEqual([50, 220, 77]);
    expect((await keyscope.keys.get(keys[1].apiKey.id)).credits.remaining).toBe(780);
    expect((await keyscope.owners.get('acme')).credits.remaining).toBe(0);
  });

  it('an adjustment takes effect at once, and cannot leave the range', async () => {
    const { issue, codeOf, admin } = await openShop(options());
    const { key, apiKey } = await issue({ credits: { remaining: 0 } });
    expect(await codeOf(key)).toBe('CREDITS_EXHAUSTED');
    await admin.adjustCredits(apiKey.id, 3);
    expect(await codeOf(key)).toBe('OK');
    for (const by of [-3, 2 ** 31 - 1])
      expect(await admin.adjustCredits(apiKey.id, by)).toMatchObject({ code: 'BAD_USER_INPUT', input: 'by' });
    expect((await admin.adjustCredits(apiKey.id, -2)).value.credits.remaining).toBe(0);
    expect((await admin.adjustCredits((await issue()).apiKey.id, 1)).message).toContain('no credits');
  });
});

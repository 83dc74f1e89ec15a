import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deployments, manualClock, openApi } from '../support/library.js';

const day = 86_400;
const typeDefs = 'type Query { one: Int @credits(cost: 1), nine: Int @credits(cost: 9) }';
const plans = { pro: { credits: { refillAmount: 20, refillInterval: 'DAY' } } };

// Only the timer of the look for warnings is moved by hand.
beforeEach(() => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterEach(() => vi.useRealTimers());

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  async function openTwo() {
    const now = manualClock();
    const settings = { ...options(), typeDefs, plans, now };
    const nodes = [await openApi(settings), await openApi(settings)];
    const [{ keyscope, issue }] = nodes;
    const list = async (filter) => (await keyscope.keys.events({ filter, first: 100 })).nodes;
    /** Both nodes look, until a key that has just expired shows that they did. Gives the warnings so far. */
    async function warnings(filter) {
      for (let round = 0; round < 2; round++) {
        const { apiKey } = await issue({ expiresAt: new Date(now() + 1000) });
        now.advance(1);
        const hasLooked = async () => {
          vi.advanceTimersByTime(5000);
          return (await list({ keyId: apiKey.id, type: 'key.expired' })).length;
        };
        await expect.poll(hasLooked, { timeout: 20_000, interval: 20 }).toBe(1);
      }
      return (await list(filter))
        .map(({ type }) => type)
        .filter((type) => /^(?:credits\.|key\.expir)/.test(type))
        .sort();
    }
    const spend = (key, times, field = 'one') =>
      Promise.all(
        Array.from({ length: times }, (_, index) => nodes[index % 2].send(`{ ${field} }`, { key })),
      );
    return { now, keyscope, issue, list, warnings, spend };
  }

  it('warns once a week before an expiry and once after, and again of a new date', async () => {
    const { now, keyscope, issue, warnings } = await openTwo();
    const inDays = (days) => new Date(now() + days * day * 1000);
    const { id: keyId } = (await issue({ expiresAt: inDays(10) })).apiKey;
    const revoked = (await issue({ expiresAt: inDays(10) })).apiKey;
    await keyscope.keys.revoke(revoked.id);
    expect(await warnings({ keyId })).toEqual([]);
    now.advance(5 * day);
    const since = new Date(now());
    expect(await warnings({ keyId, since })).toEqual(['key.expiring']);
    expect((await keyscope.keys.get(keyId)).revision).toBe(revoked.revision);
    await keyscope.keys.update(keyId, { expiresAt: inDays(20) });
    now.advance(8 * day);
    expect(await warnings({ keyId })).toEqual(['key.expiring']);
    now.advance(6 * day);
    expect(await warnings({ keyId })).toEqual(['key.expiring', 'key.expiring']);
    now.advance(30 * day);
    expect(await warnings({ keyId })).toEqual(['key.expired', 'key.expiring', 'key.expiring']);
    expect(await warnings({ keyId: revoked.id })).toEqual([]);
  });

  it("warns once of a key's credits for each top-up", async () => {
    const { keyscope, issue, list, warnings, spend } = await openTwo();
    const { key, apiKey } = await issue({ name: 'Metered', credits: { remaining: 30 } });
    const keyId = apiKey.id;
    await spend(key, 26);
    expect(await warnings({ keyId })).toEqual([]);
    await spend(key, 1);
    expect(await warnings({ keyId })).toEqual(['credits.low']);
    expect(await list({ keyId, type: 'credits.low' })).toMatchObject([
      { details: { name: 'Metered', remaining: 3 } },
    ]);
    await spend(key, 10);
    expect(await warnings({ keyId })).toEqual(['credits.exhausted', 'credits.low']);
    await spend(key, 10);
    expect(await warnings({ keyId })).toHaveLength(2);

    await keyscope.keys.adjustCredits(keyId, 10);
    expect(await warnings({ keyId })).toHaveLength(2);
    // One credit is left, which pays for no such call.
    await spend(key, 2, 'nine');
    expect(await warnings({ keyId })).toEqual([
      'credits.exhausted',
      'credits.exhausted',
      'credits.low',
      'credits.low',
    ]);
  });

  it('warns of a balance that refuses a large call, and measures a small top-up with the rest', async () => {
    const { keyscope, issue, warnings, spend } = await openTwo();
    const [large, toppedUp] = [
      await issue({ credits: { remaining: 15 } }),
      await issue({ credits: { remaining: 100 } }),
    ];
    await spend(large.key, 2, 'nine');
    await keyscope.keys.adjustCredits(toppedUp.apiKey.id, 5);
    await spend(toppedUp.key, 11, 'nine');
    expect(await warnings({ keyId: large.apiKey.id })).toEqual(['credits.exhausted']);
    expect(await warnings({ keyId: toppedUp.apiKey.id })).toEqual(['credits.low']);
  });

  it('keeps its warnings for the real end of a balance that has refused a large call', async () => {
    const { issue, warnings, spend } = await openTwo();
    const { key, apiKey } = await issue({ credits: { remaining: 8 } });
    const keyId = apiKey.id;
    await spend(key, 1, 'nine');
    expect(await warnings({ keyId })).toEqual([]);
    await spend(key, 1);
    await spend(key, 1, 'nine');
    expect(await warnings({ keyId })).toEqual(['credits.exhausted']);
    await spend(key, 8);
    expect(await warnings({ keyId })).toEqual(['credits.exhausted', 'credits.exhausted', 'credits.low']);
  });

  it('says again, and once, that a low balance is exhausted when it reaches 0', async () => {
    const { issue, list, warnings, spend } = await openTwo();
    const { key, apiKey } = await issue({ credits: { remaining: 20 } });
    const keyId = apiKey.id;
    await spend(key, 3, 'nine');
    expect(await warnings({ keyId })).toEqual(['credits.exhausted', 'credits.low']);
    await spend(key, 2);
    await warnings({ keyId });
    await spend(key, 1);
    expect(await warnings({ keyId })).toEqual(['credits.exhausted', 'credits.exhausted', 'credits.low']);
    const exhausted = await list({ keyId, type: 'credits.exhausted' });
    expect(exhausted.map(({ details }) => details.remaining)).toEqual([0, 2]);
  });

  it("warns once of an owner's credits for each refill", async () => {
    const { now, keyscope, issue, list, warnings, spend } = await openTwo();
    const ownerId = 'acme';
    await keyscope.owners.update(ownerId, { plan: 'pro' });
    const keys = [await issue({ ownerId }), await issue({ ownerId })];
    await Promise.all(keys.map(({ key }) => spend(key, 9)));
    expect(await warnings({ ownerId })).toEqual(['credits.low']);
    expect(await list({ type: 'credits.low' })).toMatchObject([
      { keyId: null, ownerId, details: { remaining: 2 } },
    ]);
    now.advance(day);
    await spend(keys[0].key, 1);
    expect(await warnings({ ownerId })).toEqual(['credits.low']);
    await spend(keys[0].key, 30);
    expect(await warnings({ ownerId })).toEqual(['credits.exhausted', 'credits.low', 'credits.low']);
  });
});

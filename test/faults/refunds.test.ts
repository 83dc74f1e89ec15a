import { mongo } from 'mongoose';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openMarket } from '../budget/market.js';
import { secret } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { hasServers, sharedServers } from '../support/servers.js';
import { patiently } from './nodes.js';

/** A server whose way to one of its stores can be held or cut. */
async function openBehindProxy(store, options) {
  const servers = sharedServers();
  const url = new URL(servers[store]);
  const proxy = await startProxy(Number(url.port));
  onTestFinished(() => proxy.stop());
  url.host = `127.0.0.1:${proxy.port}`;
  if (store === 'mongodb') url.searchParams.set('directConnection', 'true');
  const market = await openMarket({ ...servers, [store]: url.href, secret, ...options });
  const recover = () => {
    proxy.restore();
    return expect.poll(async () => (await market.keyscope.health()).status, patiently).toBe('ok');
  };
  return { ...market, proxy, recover };
}

describe.skipIf(!hasServers)('a request that a store fails', () => {
  it.each([
    ['finishes', 3],
    ['finds too large', 0],
  ])('has used up nothing when MongoDB %s its credit write after the 503', async (_, credits) => {
    const writes = [];
    const { issue, proxy, recover, ran } = await openBehindProxy('mongodb');
    const ann = await issue({ credits });
    const send = await ann.signed('mutation { book }', { nonce: 'n-1' });
    expect(await ann.outcome('{ free }')).toBe('OK');
    const { updateOne } = mongo.Collection.prototype;
    const spy = vi.spyOn(mongo.Collection.prototype, 'updateOne').mockImplementation(async function (
      ...args
    ) {
      const result = await updateOne.apply(this, args);
      if (args[1].$inc?.['credits.remaining'])
        writes.push([args[1].$inc['credits.remaining'], result.matchedCount]);
      return result;
    });
    onTestFinished(() => spy.mockRestore());

    proxy.hold();
    expect([await send(), writes]).toEqual(['SERVICE_UNAVAILABLE', []]);
    await recover();

    const expected =
      credits > 0
        ? [
            [-1, 1],
            [1, 1],
          ]
        : [[-1, 0]];
    await expect.poll(() => writes, patiently).toEqual(expected);
    await expect.poll(() => ann.outcome('{ free }'), patiently).toBe('OK');
    expect([await ann.balance(), writes, ran]).toEqual([credits, expected, ['free', 'free']]);
    await ann.topUp(10);
    expect([await send(), await send()]).toEqual(['OK', 'REPLAYED_REQUEST']);
    expect([await ann.drain('mutation { book }'), await ann.drain()]).toEqual([1, 1]);
  });

  it('keeps its own refusal, and the failure is logged, when Redis goes before the refund', async () => {
    const hooks = { onSuccess: () => market.proxy.cut() };
    const market = await openBehindProxy('redis', { hooks });
    const ann = await market.issue({ credits: 0 });

    expect(await ann.outcome('{ plain }')).toBe('CREDITS_EXHAUSTED');

    expect(market.keyscope.logs.map(({ message }) => message)).toContain(
      'A refused request could not be refunded',
    );
  });
});

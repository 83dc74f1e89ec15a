import { signRequest } from 'keyscope/client';
import { expect, it, onTestFinished } from 'vitest';
import { canStartServers, startRedis } from '../support/servers.js';
import { openShop } from '../support/shop.js';
import { patiently } from './nodes.js';

it.skipIf(!canStartServers)(
  'takes nothing for a request that got its 503 while Redis was frozen',
  async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.kill());
    const { keyscope, issue, codeOf } = await openShop({ redis: redis.url, onRedisDown: 'refuse' });
    const { key, signingSecret } = await issue({ rateLimits: [{ limit: 2, windowSeconds: 600 }] });
    const headers = await signRequest({ signingSecret, payload: '{"query":"{ hello }"}', nonce: 'once' });
    expect(await codeOf(key)).toBe('OK');

    redis.freeze();
    expect(await codeOf(key, { headers })).toBe('SERVICE_UNAVAILABLE');
    redis.thaw();
    await expect.poll(async () => (await keyscope.health()).redis, patiently).toBe('up');

    expect([await codeOf(key, { headers }), await codeOf(key)]).toEqual(['OK', 'RATE_LIMITED']);
  },
);

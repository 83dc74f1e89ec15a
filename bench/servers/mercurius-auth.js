// Mercurius with the guarded schema's rules in mercurius-auth. A request costs one lookup and one limiter call.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import mercurius from 'mercurius';
import mercuriusAuth from 'mercurius-auth';
import { RateLimiterRedis } from 'rate-limiter-flexible';
import { rateLimit, typeDefsOf } from '../workload.js';
import { serveMercurius } from './mercurius.js';

const { redis: redisUrl, redisPrefix } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const redis = new Redis(redisUrl, { enableAutoPipelining: true });
const limiter = new RateLimiterRedis({
  storeClient: redis,
  keyPrefix: `${redisPrefix}limit`,
  points: rateLimit.limit,
  duration: rateLimit.windowSeconds,
});

// Plain functions, so that no directive is read for each field. It checks a type's rule on each of the type's fields.
const hasScope = (scope) => (key) => key.scopes.includes(scope);
const policy = {
  Query: {
    order: (key, { id }) => key.scopes.includes('orders:get') && key.orderIds.includes(id),
    orders: hasScope('orders:list'),
  },
  Order: { __typePolicy: hasScope('orders:read'), total: hasScope('billing:read') },
};

// Not its `authContext`: a refusal from that hook can leave a document uncompiled for good.
async function context({ headers }) {
  const digest = hash('sha256', headers['x-api-key'] ?? '');
  const key = JSON.parse(await redis.get(`${redisPrefix}key:${digest}`));
  if (!key) throw new mercurius.ErrorWithProps('Unknown key.', {}, 401);
  const { consumedPoints } = await limiter.consume(digest);
  if (consumedPoints > key.limit) throw new mercurius.ErrorWithProps('Too many requests.', {}, 429);
  return { key };
}

await serveMercurius(
  typeDefsOf({ guarded: false }),
  (app) =>
    app.register(mercuriusAuth, {
      mode: 'external',
      policy,
      applyPolicy: (allows, _parent, args, { key }) => allows(key, args),
    }),
  context,
);

import { Cluster } from 'ioredis';

const { TEST_REDIS_CLUSTER: cluster } = process.env;

export default {
  ...(cluster && { redis: new Cluster(JSON.parse(cluster), { lazyConnect: true }) }),
  plans: {
    none: { scopes: [] },
    limited: { rateLimits: [{ limit: 37, windowSeconds: 600 }] },
    metered: { credits: { refillAmount: 100, refillInterval: 'MONTH' } },
    few: { maxKeys: 7 },
  },
};

import { Cluster, Redis } from 'ioredis';

const { nodes, ...options } = { lazyConnect: true, ...JSON.parse(process.env.TEST_REDIS_CLIENT) };

export default { redis: nodes ? new Cluster(nodes, options) : new Redis(options) };

import { findBinary, findChromium } from './binaries.js';
import { currentRun } from './shared-servers.js';

export { storeFolder, temporaryFolder } from './cleanup.js';
export { startMongod, startRedis } from './databases.js';
export { freePort } from './ports.js';
export { startRedisCluster, startRedisSentinel } from './redis-topologies.js';
export { sharedServers } from './shared-servers.js';

/** Whether `sharedServers` has a MongoDB and a Redis to give. */
export const hasServers = currentRun() !== undefined;

/** Whether a test can start servers of its own, to stop or freeze them. */
export const canStartServers = Boolean(findBinary('mongod') && findBinary('redis-server'));

export const chromiumPath = findChromium();

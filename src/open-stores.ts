import type { ActivityStore } from './activity/store.js';
import type { Metrics } from './activity/metrics.js';
import type { KeyStore } from './keys/store.js';
import { FailoverState, type SharedState } from './storage/shared-state.js';
import type { Logger } from './logger.js';
import type { Options } from './options.js';
import type { DurableStores } from './storage/durable.js';
import { withOutages } from './storage/guarded.js';
import { MemoryState } from './storage/memory/state.js';

export interface Stores {
  readonly keys: KeyStore;
  readonly activity: ActivityStore;
  readonly state: SharedState;
  readonly secrets: readonly [string, ...string[]];
  redisStatus(): 'up' | 'down' | 'none';
  close(): Promise<void>;
}

type Shared = Pick<Stores, 'state' | 'redisStatus'> & { close(): void };

// Each driver is loaded only when it is used: together they would double the time to start.

async function openDurable({
  mongodb,
  dataDir,
  secret,
}: Options): Promise<DurableStores & Pick<Stores, 'secrets'>> {
  if (mongodb && secret) {
    const { openMongoDb } = await import('./storage/mongodb/open.js');
    return { ...(await openMongoDb(mongodb)), secrets: secret };
  }
  const { openSqlite, readOrCreateSecret } = await import('./storage/sqlite/open.js');
  return { secrets: secret ?? [readOrCreateSecret(dataDir)], ...(await openSqlite(dataDir)) };
}

async function openShared(
  options: Options,
  now: () => number,
  logger: Logger,
  onError: () => void,
): Promise<Shared> {
  const local = new MemoryState(now);
  if (!options.redis) return { state: local, redisStatus: () => 'none', close: () => undefined };
  const { RedisConnection } = await import('./storage/redis/connection.js');
  const { RedisState } = await import('./storage/redis/state.js');
  const connection = new RedisConnection(options.redis, options.redisPrefix, logger, onError);
  await connection.open();
  const shared = new RedisState(connection);
  return {
    state: options.onRedisDown === 'refuse' ? shared : new FailoverState(shared, local),
    redisStatus: () => (connection.isUp ? 'up' : 'down'),
    close: () => connection.close(),
  };
}

/** Opens the stores that the options name. If one fails, none is left open. */
export async function openStores(
  options: Options,
  now: () => number,
  logger: Logger,
  errors: Metrics['storeErrors'],
): Promise<Stores> {
  const shared = await openShared(options, now, logger, () => errors.redis++);
  const durable = await openDurable(options).catch((error: unknown) => {
    shared.close();
    throw error;
  });
  return {
    ...shared,
    keys: withOutages(durable.keys, () => errors.keys++, durable.supervise),
    activity: withOutages(durable.activity, () => errors.keys++, durable.supervise),
    secrets: durable.secrets,
    close: () => {
      shared.close();
      return durable.close();
    },
  };
}

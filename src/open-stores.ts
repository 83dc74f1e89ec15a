import type { ActivityStore } from './activity/store.js';
import type { Metrics } from './activity/metrics.js';
import type { KeyStore } from './keys/store.js';
import { FailoverState, type SharedState } from './storage/shared-state.js';
import type { Logger } from './logger.js';
import type { Options } from './options.js';
import type { OwnerStore } from './owners/store.js';
import type { DurableStores } from './storage/durable.js';
import { watchingFormat } from './storage/format-watch.js';
import { withOutages } from './storage/guarded.js';
import { MemoryState } from './storage/memory/state.js';
import type { WebhookStore } from './webhooks/store.js';

export interface Stores {
  readonly keys: KeyStore;
  readonly owners: OwnerStore;
  readonly activity: ActivityStore;
  readonly webhooks: WebhookStore;
  readonly state: SharedState;
  readonly secrets: readonly [string, ...string[]];
  redisStatus(): 'up' | 'down' | 'none';
  /** If it fails, Redis counts as down. */
  probeRedis(): Promise<void>;
  probeWrite(): Promise<void>;
  close(): Promise<void>;
}

type Shared = Pick<Stores, 'state' | 'redisStatus' | 'probeRedis'> & { close(): void };

// Each driver is loaded only when it is used: together they would double the time to start.

async function openDurable(
  { mongodb, dataDir, secret }: Options,
  logger: Logger,
): Promise<DurableStores & Pick<Stores, 'secrets'>> {
  if (mongodb && secret) {
    const { openMongoDb } = await import('./storage/mongodb/open.js');
    return { ...(await openMongoDb(mongodb, logger)), secrets: secret };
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
  if (!options.redis)
    return {
      state: local,
      redisStatus: () => 'none',
      probeRedis: () => Promise.resolve(),
      close: () => undefined,
    };
  const { RedisConnection } = await import('./storage/redis/connection.js');
  const { RedisState } = await import('./storage/redis/state.js');
  const connection = new RedisConnection(options.redis, options.redisPrefix, logger, onError);
  await connection.open();
  const shared = new RedisState(connection);
  return {
    state: options.onRedisDown === 'refuse' ? shared : new FailoverState(shared, local),
    redisStatus: () => (connection.isUp ? 'up' : 'down'),
    probeRedis: () => connection.probe(),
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
  const durable = await openDurable(options, logger).catch((error: unknown) => {
    shared.close();
    throw error;
  });
  const supervise = watchingFormat(durable, logger);
  const guarded = <T extends object>(store: T): T => withOutages(store, () => errors.keys++, supervise);
  return {
    ...shared,
    keys: guarded(durable.keys),
    owners: guarded(durable.owners),
    activity: guarded(durable.activity),
    webhooks: guarded(durable.webhooks),
    probeWrite: () => guarded(durable.probe).probeWrite(),
    secrets: durable.secrets,
    close: () => {
      shared.close();
      return durable.close();
    },
  };
}

import type { Health } from './activity/health.js';
import { describeError, type Logger } from './logger.js';
import type { Stores } from './open-stores.js';
import type { Options } from './options.js';

const writeEveryMs = 1000;

/** Anyone may ask for the health, so callers share a probe that is running or that ended less than `keepMs` ago. */
function shared(probe: () => Promise<unknown>, keepMs: number): () => Promise<boolean> {
  let passed = Promise.resolve(false);
  let keptUntil = -Infinity;
  return () => {
    if (performance.now() < keptUntil) return passed;
    keptUntil = Infinity;
    passed = probe()
      .then(
        () => true,
        () => false,
      )
      .finally(() => (keptUntil = performance.now() + keepMs));
    return passed;
  };
}

export function healthCheck(stores: Stores, { onRedisDown }: Options, logger: Logger): () => Promise<Health> {
  let wasWritable = true;
  async function probeWrite(): Promise<void> {
    try {
      await stores.probeWrite();
    } catch (error) {
      if (wasWritable) logger.error({ error: describeError(error) }, 'The key store takes no writes');
      wasWritable = false;
      throw error;
    }
    if (!wasWritable) logger.info({}, 'The key store takes writes again');
    wasWritable = true;
  }
  const read = shared(() => stores.keys.readSettings(), 0);
  const write = shared(probeWrite, writeEveryMs);
  const runScripts = shared(() => stores.probeRedis(), writeEveryMs);

  return async () => {
    const [canRead, canWrite] = await Promise.all([read(), write(), runScripts()]);
    const redis = stores.redisStatus();
    if (!canRead) return { status: 'unavailable', store: 'down', redis };
    const parts = { store: 'up', redis, ...(!canWrite && { writes: 'down' as const }) } as const;
    if (redis === 'down' && onRedisDown === 'refuse') return { status: 'unavailable', ...parts };
    return { status: redis === 'down' || !canWrite ? 'degraded' : 'ok', ...parts };
  };
}

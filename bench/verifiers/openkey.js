// As in its README, `pending` is not awaited and no room left means refusal. It gets Keyscope's auto-pipelining.
import { Redis } from 'ioredis';
import createOpenkey from 'openkey';
import { ACTIVE_KEYS, rateLimit } from '../workload.js';

export async function open({ store }) {
  const redis = new Redis(store.redis, { enableAutoPipelining: true });
  const { plans, keys, usage } = createOpenkey({ redis, prefix: store.redisPrefix });

  async function issue(limit) {
    const id = `up-to-${limit}`;
    if (!(await plans.retrieve(id))) await plans.create({ id, limit, period: `${rateLimit.windowSeconds}s` });
    return (await keys.create({ plan: id })).value;
  }

  const issued = [];
  while (issued.length < ACTIVE_KEYS) issued.push(await issue(rateLimit.limit));
  return {
    keys: issued,
    unknownKey: 'unknown',
    issue,
    verify: (key) =>
      usage.increment(key).catch((error) => {
        if (error.code !== 'ERR_KEY_NOT_EXIST') throw error;
      }),
    isValid: (verdict) => verdict?.remaining > 0,
  };
}

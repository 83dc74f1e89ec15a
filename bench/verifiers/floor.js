// The least that a shared limit can cost: one SHA-256, and one pipelined script that counts in a fixed window.
import { hash } from 'node:crypto';
import { Redis } from 'ioredis';
import { generateKey } from '../../dist/keys/format.js';
import { ACTIVE_KEYS, rateLimit } from '../workload.js';

const lua = `
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('EXPIRE', KEYS[1], ${rateLimit.windowSeconds}) end
return count <= tonumber(ARGV[1]) and 1 or 0`;

export async function open({ store }) {
  const redis = new Redis(store.redis, { enableAutoPipelining: true });
  redis.defineCommand('count', { lua, numberOfKeys: 1 });
  const records = new Map();

  function issue(limit) {
    const key = generateKey();
    records.set(hash('sha256', key), { counter: store.redisPrefix + records.size, limit });
    return key;
  }

  return {
    keys: Array.from({ length: ACTIVE_KEYS }, () => issue(rateLimit.limit)),
    unknownKey: generateKey(),
    issue,
    verify(key) {
      const record = records.get(hash('sha256', key));
      return record && redis.count(record.counter, record.limit);
    },
    isValid: (reply) => reply === 1,
  };
}

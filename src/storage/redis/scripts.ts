import { replayMemoryMs, slicesPerWindow } from '../../limits/state.js';

const nowMs = `local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000`;

/**
 * KEYS: the stamp, the windows, the replay ids.
 * ARGV: the expected stamp or '', 1 to claim the replay ids, then the limit, milliseconds and cost of each window.
 * Reply: { outcome, window's number, remaining, reset ms }, with outcome 0 admitted, 1 limited, 2 stale, 3 replayed.
 *
 * A window is packed doubles: the total, then each slice's latest call and count, oldest first.
 */
const keyscopeCharge = `
if ARGV[1] ~= '' and redis.call('HGET', KEYS[1], 'stamp') ~= ARGV[1] then return { 2 } end
local windows = (#ARGV - 2) / 3
for i = windows + 2, #KEYS do
  if redis.call('EXISTS', KEYS[i]) == 1 then return { 3 } end
end
${nowMs}

local totals, kept, refused = {}, {}, nil
for i = 1, windows do
  local limit, length, cost = tonumber(ARGV[i * 3]), tonumber(ARGV[i * 3 + 1]), tonumber(ARGV[i * 3 + 2])
  local packed = redis.call('GET', KEYS[i + 1])
  local total, slices = 0, ''
  if packed then
    local at = 9
    total = struct.unpack('<d', packed)
    while at < #packed do
      local lastAt, count = struct.unpack('<dd', packed, at)
      if lastAt + length > now then break end
      total, at = total - count, at + 16
    end
    slices = string.sub(packed, at)
  end
  totals[i], kept[i] = total, slices
  if total + cost > limit then
    local excess, wait = total + cost - limit, length
    for at = 1, #slices, 16 do
      local lastAt, count = struct.unpack('<dd', slices, at)
      excess = excess - count
      if excess <= 0 then
        wait = math.ceil(lastAt + length - now)
        break
      end
    end
    if not refused or wait > refused[4] then refused = { 1, i, math.max(0, limit - total), wait } end
  end
end
if refused then return refused end

if ARGV[2] == '1' then
  for i = windows + 2, #KEYS do redis.call('SET', KEYS[i], '1', 'PX', '${replayMemoryMs}') end
end
local tightest = nil
for i = 1, windows do
  local limit, length, cost = tonumber(ARGV[i * 3]), tonumber(ARGV[i * 3 + 1]), tonumber(ARGV[i * 3 + 2])
  local slices, lastAt, count = kept[i], now, cost
  if #slices > 0 then
    local newestAt, newestCount = struct.unpack('<dd', slices, #slices - 15)
    local width = length / ${slicesPerWindow}
    if math.floor(newestAt / width) >= math.floor(now / width) then
      slices, lastAt, count = string.sub(slices, 1, -17), math.max(newestAt, now), newestCount + cost
    end
  end
  slices = slices .. struct.pack('<dd', lastAt, count)
  redis.call('SET', KEYS[i + 1], struct.pack('<d', totals[i] + cost) .. slices, 'PX', length + 1000)
  local remaining = limit - totals[i] - cost
  if not tightest or remaining < tightest[3] then
    tightest = { 0, i, remaining, math.ceil(struct.unpack('<d', slices) + length - now) }
  end
end
return tightest or { 0 }`;

/** A stamp's hash holds either the field `stamp`, or one field for each writer at work. ARGV: a new stamp. */
const keyscopeReadStamp = `
local stamp = redis.call('HGET', KEYS[1], 'stamp')
if not stamp then
  if redis.call('EXISTS', KEYS[1]) == 1 then return false end
  stamp = ARGV[1]
  redis.call('HSET', KEYS[1], 'stamp', stamp)
end
redis.call('PEXPIRE', KEYS[1], 30000)
return stamp`;

/** The mark of a writer that died expires. Until then its key is read from the store every time. ARGV: the writer. */
const keyscopeBeginChange = `
redis.call('HDEL', KEYS[1], 'stamp')
redis.call('HSET', KEYS[1], ARGV[1], '1')
redis.call('PEXPIRE', KEYS[1], 30000)`;

/**
 * KEYS: the lock, the strikes, the level.
 * ARGV: the fingerprint, attempts, and the milliseconds of the window, the first lock and the longest.
 */
const keyscopeStrike = `
if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
${nowMs}
redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', now - ARGV[3])
redis.call('ZADD', KEYS[2], now, ARGV[1])
redis.call('PEXPIRE', KEYS[2], ARGV[3])
if redis.call('ZCARD', KEYS[2]) < tonumber(ARGV[2]) then return 0 end
local lock = math.min(ARGV[4] * 2 ^ (redis.call('INCR', KEYS[3]) - 1), tonumber(ARGV[5]))
redis.call('PEXPIRE', KEYS[3], lock + ARGV[5])
redis.call('SET', KEYS[1], '1', 'PX', lock)
redis.call('DEL', KEYS[2])
return lock`;

export const scripts = { keyscopeCharge, keyscopeReadStamp, keyscopeBeginChange, keyscopeStrike };

/** Each script as ioredis adds it to a client: the number of keys, the keys, then the arguments. */
export type ScriptCommands = Record<keyof typeof scripts, (...args: (string | number)[]) => Promise<unknown>>;

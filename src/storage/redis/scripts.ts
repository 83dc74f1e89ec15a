import type { Redis } from 'ioredis';
import { replayMemoryMs, slicesPerWindow } from '../../budget/counters.js';

const nowMs = `local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000`;

/**
 * Decides several charges, one after the other.
 * KEYS: for each, its stamp, its windows, its replay ids and, if one is expected, its owner's stamp.
 * ARGV[1]: a JSON list with, for each: the expected stamp or '', whether to claim the replay ids, the number of those
 * and of windows, then each window's limit, milliseconds and cost, then the owner's expected stamp or 0.
 * ARGV[2], if given: the time after which the node may have given up on the script. Later, it does nothing.
 * Reply: for each, its outcome (0 admitted, 1 limited, 2 stale, 3 replayed), a window's number, its room and its wait.
 * Then the time, which is all that a late script replies.
 *
 * A window is packed doubles: the total, then each slice's latest call and count, oldest first.
 */
const keyscopeCharge = `
${nowMs}
if ARGV[2] and now > tonumber(ARGV[2]) then return { math.floor(now) } end
local args, stored, written = cjson.decode(ARGV[1]), redis.call('MGET', unpack(KEYS)), {}
local read, pack, sub, ceil, floor = struct.unpack, struct.pack, string.sub, math.ceil, math.floor
local totals, kept = {}, {}

-- The count in a window and its slices, less those that have left it.
local function current(packed, length)
  if not packed then return 0, '' end
  local total, at = read('<d', packed), 9
  while at < #packed do
    local lastAt, count = read('<dd', packed, at)
    if lastAt + length > now then break end
    total, at = total - count, at + 16
  end
  return total, sub(packed, at)
end

local function freedIn(slices, calls, length)
  for at = 1, #slices, 16 do
    local lastAt, count = read('<dd', slices, at)
    calls = calls - count
    if calls <= 0 then return ceil(lastAt + length - now) end
  end
  return length
end

local function added(slices, length, cost)
  if #slices > 0 then
    local lastAt, count = read('<dd', slices, #slices - 15)
    local width = length / ${slicesPerWindow}
    if floor(lastAt / width) >= floor(now / width) then
      return sub(slices, 1, -17) .. pack('<dd', lastAt > now and lastAt or now, count + cost)
    end
  end
  return slices .. pack('<dd', now, cost)
end

local function write(k, value, ms)
  written[KEYS[k]] = value
  redis.call('PSETEX', KEYS[k], ms, value)
end

-- k is where the charge's keys begin, and a its arguments.
local function decide(k, a, ids, windows, ownerStamp)
  if args[a] ~= '' and stored[k] ~= args[a] then return 2, 0, 0, 0 end
  if ownerStamp ~= 0 and stored[k + windows + ids + 1] ~= ownerStamp then return 2, 0, 0, 0 end
  for i = k + windows + 1, k + windows + ids do
    if stored[i] or written[KEYS[i]] then return 3, 0, 0, 0 end
  end

  local number, room, wait = 0, 0, 0
  for i = 1, windows do
    local limit, length, cost = args[a + i * 3 + 1], args[a + i * 3 + 2], args[a + i * 3 + 3]
    totals[i], kept[i] = current(written[KEYS[k + i]] or stored[k + i], length)
    if totals[i] + cost > limit then
      local ms = freedIn(kept[i], totals[i] + cost - limit, length)
      if number == 0 or ms > wait then number, room, wait = i, math.max(0, limit - totals[i]), ms end
    end
  end
  if number > 0 then return 1, number, room, wait end

  if args[a + 1] then
    for i = k + windows + 1, k + windows + ids do write(i, '1', '${replayMemoryMs}') end
  end
  for i = 1, windows do
    local limit, length, cost = args[a + i * 3 + 1], args[a + i * 3 + 2], args[a + i * 3 + 3]
    local total, slices = totals[i] + cost, added(kept[i], length, cost)
    write(k + i, pack('<d', total) .. slices, string.format('%d', length + 1000))
    if number == 0 or limit - total < room then number, room, wait = i, limit - total, freedIn(slices, 1, length) end
  end
  return 0, number, room, wait
end

local reply, r, k, a = {}, 0, 1, 1
while k <= #KEYS do
  local ids, windows = args[a + 2], args[a + 3]
  local ownerStamp = args[a + 4 + windows * 3]
  reply[r + 1], reply[r + 2], reply[r + 3], reply[r + 4] = decide(k, a, ids, windows, ownerStamp)
  r, k, a = r + 4, k + 1 + windows + ids + (ownerStamp == 0 and 0 or 1), a + 5 + windows * 3
end
reply[r + 1] = floor(now)
return reply`;

/**
 * Takes charges back out of the slices that they went into, unless those have left their windows since.
 * KEYS: windows, and replay ids to release. ARGV[1]: a JSON list with, for each window, the time of its charge, its
 * milliseconds and the amount, and for each replay id three zeros.
 */
const keyscopeRefund = `
local function refund(key, countedAt, length, cost)
  local packed, width = redis.call('GET', key) or '', length / ${slicesPerWindow}
  for at = 9, #packed, 16 do
    local lastAt, count = struct.unpack('<dd', packed, at)
    if math.floor(lastAt / width) == math.floor(countedAt / width) and count >= cost then
      local total = struct.pack('<d', struct.unpack('<d', packed) - cost)
      local slice = count > cost and struct.pack('<dd', lastAt, count - cost) or ''
      local slices = string.sub(packed, 9, at - 1) .. slice .. string.sub(packed, at + 16)
      return redis.call('PSETEX', key, string.format('%d', length + 1000), total .. slices)
    end
  end
end

local args = cjson.decode(ARGV[1])
for i, key in ipairs(KEYS) do
  if args[i * 3] > 0 then refund(key, args[i * 3 - 2], args[i * 3 - 1], args[i * 3]) else redis.call('DEL', key) end
end`;

/**
 * KEYS: for each subject, its stamp and the set of its writers at work. ARGV: a random stem for new stamps.
 * Reply: each one's stamp, or 0.
 */
const keyscopeReadStamps = `
local function read(stampKey, writersKey, newStamp)
  if redis.call('EXISTS', writersKey) == 1 then return 0 end
  local stamp = redis.call('GET', stampKey) or newStamp
  redis.call('PSETEX', stampKey, 30000, stamp)
  return stamp
end

local reply = {}
for i = 1, #KEYS / 2 do reply[i] = read(KEYS[i * 2 - 1], KEYS[i * 2], ARGV[1] .. i) end
return reply`;

/** The mark of a writer that died expires. Until then its key is read from the store every time. ARGV: the writer. */
const keyscopeBeginChange = `
redis.call('DEL', KEYS[1])
redis.call('SADD', KEYS[2], ARGV[1])
redis.call('PEXPIRE', KEYS[2], 30000)`;

const keyscopeEndChange = `
redis.call('DEL', KEYS[1])
redis.call('SREM', KEYS[2], ARGV[1])`;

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

export const scripts = {
  keyscopeCharge,
  keyscopeRefund,
  keyscopeReadStamps,
  keyscopeBeginChange,
  keyscopeEndChange,
  keyscopeStrike,
};

/** Each script as ioredis adds it to a client: the number of keys, the keys, then the arguments. */
type ScriptCommands = Record<
  keyof typeof scripts,
  (...args: (string | number | string[])[]) => Promise<unknown>
>;

export type ScriptedClient = Redis & ScriptCommands;

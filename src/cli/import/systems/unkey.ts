import { Failure } from '../../failure.js';
import { readRefillInterval } from '../../notation.js';
import { countOf, idOf, jsonOf, textOf } from '../cells.js';
import { column, simplify, type Values } from '../columns.js';
import { givenTwice } from '../combine.js';
import { assertOneApi, cell, type Conversion, noBalanceNote, rateLimitIn, type System } from './system.js';

/** Newer tables have no interval: a day of the month means monthly, and an empty one daily. */
function refillInterval(row: Conversion): unknown {
  const day = cell(row, 'refill_day', countOf);
  if (day !== undefined && day !== 1) row.note('The monthly refill moves to the first day of the month');
  if (row.values.refillAmount === undefined) return undefined;
  const stated = column(row.values, 'refillInterval', (value) => readRefillInterval(textOf(value)));
  if (stated === 'DAY' && day) throw givenTwice('refillInterval');
  if (stated) return stated;
  if (!row.own.has(simplify('refill_day')) || day === 0)
    throw new Failure(
      'refill_day: must be there, and empty or a day of the month, to tell a daily refill from a monthly one',
    );
  return day === undefined ? 'day' : 'month';
}

function convert(row: Conversion): Values {
  assertOneApi(row, 'key_auth_id');
  if (cell(row, 'for_workspace_id', idOf)) throw new Failure('is a root key of Unkey itself; remove the row');
  if (cell(row, 'pending_migration_id', idOf))
    throw new Failure("still has a third system's hash, which may not be of the whole key; remove the row");
  const identity = cell(row, 'identity_id', idOf);
  const external = cell(row, 'external_id', idOf);
  const stated = column(row.values, 'ownerId', idOf);
  const owner = external ?? stated;
  if (stated !== undefined && stated !== owner)
    row.note("The owner is Unkey's external_id, though another column names a different one");
  if (identity && owner === undefined)
    row.note("The owner is Unkey's identity_id, since the row has no external_id");
  const hasBalance = row.values.credits !== undefined;
  if (!hasBalance && row.values.refillAmount !== undefined) row.note(noBalanceNote);
  const isBucket = cell(row, 'ratelimit_refill_rate', countOf) !== undefined;
  if (isBucket) row.note('The rate limit is the refill rate, without the burst');
  const limits = isBucket
    ? rateLimitIn(row, 'ratelimit_refill_rate', 'ratelimit_refill_interval')
    : rateLimitIn(row, 'ratelimit_limit', 'ratelimit_duration');
  const size = cell(row, 'ratelimit_limit', countOf) ?? Infinity;
  return {
    ownerId: owner ?? identity,
    metadata: cell(row, 'meta', jsonOf),
    rateLimits: limits?.map((each) => ({ ...each, limit: Math.min(each.limit, size) })),
    refillAmount: hasBalance ? row.values.refillAmount : undefined,
    refillInterval: hasBalance ? refillInterval(row) : undefined,
  };
}

export const unkey: System = {
  storesHashes: true,
  columns: {
    remaining_requests: 'credits',
    permissions: 'scopes',
    key_auth_id: 'own',
    for_workspace_id: 'own',
    pending_migration_id: 'own',
    identity_id: 'own',
    external_id: 'own',
    meta: 'own',
    refill_day: 'own',
    ratelimit_limit: 'own',
    ratelimit_duration: 'own',
    ratelimit_refill_rate: 'own',
    ratelimit_refill_interval: 'own',
    pk: 'remark',
    start: 'remark',
    workspace_id: 'remark',
    created_at_m: 'remark',
    updated_at_m: 'remark',
    last_refill_at: 'remark',
    ratelimit_type: 'remark',
    ratelimit_async: 'remark',
    total_uses: 'remark',
  },
  notes: [
    "Unkey keeps permissions, roles, newer rate limits and each API's addresses in other tables. They carry over only as the columns permissions, roles, rateLimits and allowedIps.",
  ],
  convert,
};

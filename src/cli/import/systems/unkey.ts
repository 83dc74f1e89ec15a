import { Failure } from '../../failure.js';
import { countOf, idOf, jsonOf } from '../cells.js';
import { simplify, type Values } from '../columns.js';
import { assertOneApi, cell, type Conversion, rateLimitIn, type System } from './system.js';

/** Newer tables have no interval: a day of the month means monthly, and an empty one daily. */
function refillInterval(row: Conversion): unknown {
  const day = cell(row, 'refill_day', countOf);
  if (day !== undefined && day !== 1) row.note('The monthly refill moves to the first day of the month');
  if (row.values.refillAmount === undefined) return undefined;
  if (row.values.refillInterval !== undefined) return row.values.refillInterval;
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
  const owner = cell(row, 'external_id', idOf) ?? row.values.ownerId;
  if (identity && owner === undefined)
    row.note("The owner is Unkey's identity_id, since the row has no external_id");
  const hasBalance = row.values.credits !== undefined;
  const isBucket = cell(row, 'ratelimit_refill_rate', countOf) !== undefined;
  if (isBucket) row.note('The rate limit is the refill rate, without the burst');
  const limits = isBucket
    ? rateLimitIn(row, 'ratelimit_refill_rate', 'ratelimit_refill_interval')
    : rateLimitIn(row, 'ratelimit_limit', 'ratelimit_duration');
  const size = cell(row, 'ratelimit_limit', countOf) ?? Infinity;
  return {
    ownerId: owner ?? identity,
    metadata: cell(row, 'meta', jsonOf) ?? row.values.metadata,
    rateLimits:
      limits?.map((each) => ({ ...each, limit: Math.min(each.limit, size) })) ?? row.values.rateLimits,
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

import { Failure } from '../../failure.js';
import { isObject } from '../../notation.js';
import { booleanOf, jsonOf, millisecondsOf, textOf } from '../cells.js';
import type { Values } from '../columns.js';
import { givenTwice } from '../combine.js';
import {
  assertOneApi,
  cell,
  type Conversion,
  noBalanceNote,
  rateLimitIn,
  requireOwner,
  type System,
} from './system.js';

const dayMs = 86_400_000;
const intervals = new Map([
  [dayMs, 'day'],
  [30 * dayMs, 'month'],
]);

/** `{ "orders": ["read"] }` becomes `orders:read`. */
function scopesOf(value: unknown): string[] | undefined {
  const permissions = jsonOf(value);
  if (permissions === null) return undefined;
  if (!isObject(permissions) || !Object.values(permissions).every(Array.isArray))
    throw new Failure('must map each resource to a list of actions');
  return Object.entries(permissions).flatMap(([resource, actions]) =>
    (actions as unknown[]).map((action) => `${resource}:${textOf(action)}`),
  );
}

function refill(row: Conversion): Values {
  const intervalMs = cell(row, 'refillInterval', millisecondsOf);
  const { credits, refillAmount } = row.values;
  if (credits === undefined && refillAmount !== undefined) row.note(noBalanceNote);
  if (credits === undefined || refillAmount === undefined) return { refillAmount: undefined };
  if (row.values.refillInterval !== undefined) {
    if (intervalMs !== undefined) throw givenTwice('refillInterval');
    return {};
  }
  const refillInterval = intervals.get(intervalMs ?? 0);
  if (refillInterval) return { refillInterval };
  row.note('The refill is left out, since it is neither daily nor every 30 days');
  return { refillAmount: undefined };
}

function convert(row: Conversion): Values {
  assertOneApi(row, 'configId');
  const isLimited = cell(row, 'rateLimitEnabled', booleanOf) ?? true;
  return {
    ownerId: requireOwner(row.values.ownerId, 'userId'),
    scopes: cell(row, 'permissions', scopesOf),
    rateLimits: isLimited ? rateLimitIn(row, 'rateLimitMax', 'rateLimitTimeWindow') : [],
    // Its column may hold JSON that was encoded twice.
    metadata: cell(row, 'metadata', (value) => jsonOf(jsonOf(value))) ?? undefined,
    ...refill(row),
  };
}

export const betterAuth: System = {
  storesHashes: true,
  hashAdvice: 'if hashing was off, add --column key=key',
  columns: {
    key: 'sha256',
    userId: 'ownerId',
    referenceId: 'ownerId',
    remaining: 'credits',
    configId: 'own',
    permissions: 'own',
    metadata: 'own',
    refillInterval: 'own',
    rateLimitEnabled: 'own',
    rateLimitMax: 'own',
    rateLimitTimeWindow: 'own',
    start: 'remark',
    prefix: 'remark',
    lastRefillAt: 'remark',
    lastRequest: 'remark',
    requestCount: 'remark',
  },
  notes: ['Refills come at the start of each UTC day or month, and rate limits start unused.'],
  convert,
};

import { Failure } from '../../failure.js';
import { isObject } from '../../notation.js';
import { idOf, jsonOf, namesOf, textOf } from '../cells.js';
import { column, type Values } from '../columns.js';
import { givenTwice } from '../combine.js';
import { assertOneApi, cell, type Conversion, requireOwner, type System } from './system.js';

/** The table holds a time. The Admin API gives the seconds that were left when it answered. */
function expiryOf(ttl: unknown, exportedAt: string | undefined): string {
  const text = textOf(ttl);
  if (!/^\d{1,9}$/.test(text)) return text;
  if (!exportedAt) throw new Failure('counts from the time of the export; give that time with --exported-at');
  return new Date(Date.parse(exportedAt) + Number(text) * 1000).toISOString();
}

function consumerOf(value: unknown): unknown {
  const consumer = typeof value === 'string' && value.startsWith('{') ? jsonOf(value) : value;
  return isObject(consumer) ? consumer.id : consumer;
}

function convert(row: Conversion): Values {
  assertOneApi(row, 'ws_id');
  const owner = column(row.values, 'ownerId', idOf);
  const consumer = cell(row, 'consumer', consumerOf);
  if (owner !== undefined && consumer !== undefined && owner !== idOf(consumer)) throw givenTwice('ownerId');
  return {
    ownerId: requireOwner(owner ?? consumer, 'consumer'),
    expiresAt: cell(row, 'ttl', (ttl) => expiryOf(ttl, row.exportedAt)),
    metadata: cell(row, 'tags', (tags) => ({ tags: namesOf(tags) })),
  };
}

export const kong: System = {
  storesHashes: false,
  columns: { consumer_id: 'ownerId', consumer: 'own', ttl: 'own', tags: 'own', ws_id: 'own' },
  notes: [
    'Kong keeps rate limits, ACL groups and address rules in its plugins, so they are not in this file.',
    "If clients send the header apikey, add { header: 'apikey' } to the server's sources.",
  ],
  expiry: { heading: 'ttl', read: expiryOf },
  convert,
};

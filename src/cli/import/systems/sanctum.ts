import { idOf, ownerOf } from '../cells.js';
import { column, type Values } from '../columns.js';
import { cell, type Conversion, requireOwner, type System } from './system.js';

/** User 7 and team 7 are two owners. */
function convert(row: Conversion): Values {
  const id = column(row.values, 'ownerId', ownerOf);
  requireOwner(id, 'tokenable_id');
  if (row.variety('tokenable_type') < 2) return {};
  const type = cell(row, 'tokenable_type', idOf);
  requireOwner(type, 'tokenable_type');
  row.note('The owner is written TYPE:ID, since the file has several types of owner');
  return { ownerId: `${type}:${id}` };
}

export const sanctum: System = {
  storesHashes: true,
  columns: {
    token: 'sha256',
    abilities: 'scopes',
    tokenable_id: 'ownerId',
    user_id: 'ownerId',
    tokenable_type: 'own',
  },
  notes: ["The expiration in Sanctum's configuration and Laravel's rate limits are not in this file."],
  convert,
};

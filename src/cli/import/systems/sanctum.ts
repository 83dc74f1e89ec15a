import { idOf, ownerOf } from '../cells.js';
import { column, type Values } from '../columns.js';
import { cell, type Conversion, requireOwner, type System } from './system.js';

/** Its parts are shorter than a token or a hash, so it is safe to show. */
const className = /^[A-Za-z][\w-]{0,30}(?:\\{1,2}\w{1,31}){0,9}$/;

/** User 7 and team 7 are two owners. */
function convert(row: Conversion): Values {
  const id = column(row.values, 'ownerId', ownerOf);
  requireOwner(id, 'tokenable_id');
  const type = cell(row, 'tokenable_type', idOf);
  if (row.variety('tokenable_type') < 2) {
    if (type !== undefined)
      row.remark(
        `The owners are ids of ${className.test(type) ? type : 'one tokenable_type'}. Importing each type from its own file would merge owners that share an id.`,
      );
    return {};
  }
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

import type { System } from './system.js';

/** djangorestframework-api-key. Its primary key holds the hash, so it is not kept. */
export const drf: System = {
  storesHashes: true,
  columns: { hashed_key: 'sha512', pk: 'remark', model: 'remark', prefix: 'remark' },
  notes: [
    'Django keeps permissions and throttles in code, so they are not in this file.',
    "If clients send Authorization: Api-Key, add { scheme: 'Api-Key' } to the server's sources.",
  ],
};

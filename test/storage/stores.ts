import { createHash } from 'node:crypto';
import mongoose from 'mongoose';
import { onTestFinished } from 'vitest';
import { nextPosition } from '../../src/keys/position.js';
import { openMongoDb } from '../../src/storage/mongodb/open.js';
import { openSqlite } from '../../src/storage/sqlite/open.js';
import { hasServers, sharedServers, temporaryFolder } from '../support/servers.js';

export const start = Date.UTC(2030, 0, 1);

/** Each durable store. `place` names a new, empty one, and `connect` may be given the same place many times. */
export const durableStores = [
  { name: 'SQLite', available: true, place: temporaryFolder, connect: openSqlite },
  { name: 'MongoDB', available: hasServers, place: () => sharedServers().mongodb, connect: openMongoDb },
];

export async function openStore({ place, connect }, where = place()) {
  const store = await connect(where);
  onTestFinished(() => store.close());
  return store;
}

export const sha256 = (text) => createHash('sha256').update(text).digest('hex');

export function pairOf(text) {
  return { hash: sha256(text), sealedSigningSecret: 'sealed', validUntil: null, imported: false };
}

export function recordOf(id, fields = {}) {
  const createdAt = fields.createdAt ?? start;
  return {
    format: 1,
    id,
    revision: 1,
    position: nextPosition(createdAt),
    name: id,
    hint: `ks_live_v1_${id}`,
    formatName: null,
    environment: 'live',
    ownerId: null,
    parentId: null,
    secrets: [pairOf(id)],
    scopes: [],
    roles: [],
    resources: [],
    allowedFields: [],
    allowedIps: [],
    requireSignature: false,
    enabled: true,
    rateLimits: null,
    credits: null,
    metadata: null,
    revokedTokens: [],
    createdAt,
    rotatedAt: null,
    expiresAt: null,
    revokedAt: null,
    revocationEventId: null,
    lastUsedAt: null,
    ...fields,
  };
}

/** A host's mongoose connection, with every command that is sent on it kept in `commands`. */
export async function watchedConnection(uri) {
  const connection = await mongoose.createConnection(uri, { monitorCommands: true }).asPromise();
  const commands = [];
  connection.getClient().on('commandStarted', ({ command }) => commands.push(command));
  return { connection, commands };
}

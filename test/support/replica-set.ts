import mongoose from 'mongoose';
import { vi } from 'vitest';
import { startMongod } from './databases.js';

/**
 * Three members, of which only the first can be primary. It stays so for ten minutes without the others,
 * as the primary of a set with an arbiter does for ever.
 */
export async function startReplicaSet() {
  const args = ['--replSet', 'keys', '--oplogSize', '16', '--setParameter', 'enableTestCommands=1'];
  const servers = await Promise.all([0, 1, 2].map(() => startMongod({ args })));
  const [primary, ...secondaries] = servers;
  const client = new mongoose.mongo.MongoClient(primary.url, { directConnection: true });
  const admin = client.db('admin');
  const members = servers.map(({ port }, _id) => ({ _id, host: `127.0.0.1:${port}`, priority: _id ? 0 : 1 }));
  // A secondary that copied from the other would stall when that one is frozen, and the majority with it.
  const settings = { electionTimeoutMillis: 600_000, heartbeatIntervalMillis: 200, chainingAllowed: false };
  await admin.command({ replSetInitiate: { _id: 'keys', members, settings } });
  const patiently = { timeout: 50_000, interval: 200 };
  await vi.waitFor(() => admin.command({ replSetStepUp: 1 }), patiently);
  await vi.waitUntil(async () => (await admin.command({ hello: 1 })).isWritablePrimary, patiently);
  const caughtUp = () =>
    client
      .db('ready')
      .collection('ready')
      .insertOne({}, { writeConcern: { w: 3 } });
  await caughtUp();

  return {
    uri: (database: string) => `${primary.url}/${database}?replicaSet=keys`,
    client,
    secondaries,
    caughtUp,
    async stop() {
      await client.close();
      await Promise.all(servers.map((server) => server.kill()));
    },
  };
}

/** Saves a small store of each kind in the current format, once: `npx tsx scripts/write-fixtures.ts`. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { graphql } from 'graphql';
import Database from 'libsql';
import mongoose from 'mongoose';
import { deriveToken } from '../src/client/index.js';
import { createKeyscope, type KeyscopeOptions } from '../src/index.js';
import { storeFormat } from '../src/keys/record.js';
import { startMongod, temporaryFolder } from '../test/support/servers.js';

const folder = `test/fixtures/format-${storeFormat}`;
const settings = {
  secret: 'the-secret-of-the-stored-fixtures',
  roles: { reader: ['orders:read'] },
  plans: {
    free: { maxKeys: 2, credits: { refillAmount: 10, refillInterval: 'DAY' } },
    pro: { scopes: ['orders:read'], credits: { refillAmount: 100, refillInterval: 'MONTH' } },
  },
} satisfies KeyscopeOptions;
const at = Date.UTC(2026, 11, 20, 12);

/** Fills a store with a key in each state, and gives what a later version must find there. */
async function fill(store: KeyscopeOptions): Promise<object> {
  const keyscope = await createKeyscope({ ...settings, ...store, now: () => at });
  const { keys } = keyscope;
  const old = await keys.create({
    name: 'Everything set',
    ownerId: 'acme',
    scopes: ['keys:write'],
    roles: ['reader'],
    resources: [{ type: 'order', ids: ['1'] }],
    allowedFields: ['Mutation.*'],
    allowedIps: ['192.0.2.0/24'],
    rateLimits: [{ limit: 100, windowSeconds: 60 }],
    credits: { remaining: 50, refillAmount: 50, refillInterval: 'MONTH' },
    metadata: { 'a.b': {} },
    expiresAt: '2030-01-01T00:00:00Z',
  });
  const { key, signingSecret, apiKey } = await keys.rotate(old.apiKey.id, { graceSeconds: 3600 });
  const derive = (): Promise<string> => deriveToken({ keyId: apiKey.id, signingSecret, now: new Date(at) });
  const [token, revokedToken] = [await derive(), await derive()];
  const { resources, allowedFields, allowedIps, expiresAt } = apiKey;
  const { data, errors } = await graphql({
    schema: keyscope.managementSchema(),
    source:
      'mutation($input: CreateApiKeyInput!, $token: String!) { createApiKey(input: $input) { key } revokeApiToken(token: $token) }',
    variableValues: {
      token: revokedToken,
      input: { name: 'Child', resources, allowedFields, allowedIps, expiresAt },
    },
    contextValue: await keyscope.context(new Request('http://localhost', { headers: { 'x-api-key': key } }), {
      ip: '192.0.2.1',
    }),
  });
  if (errors) throw errors[0];

  const [revoked, disabled, signing] = await keys.createMany([
    { name: 'Revoked' },
    { name: 'Disabled' },
    { name: 'Signs', requireSignature: true },
  ]);
  await keys.revoke(revoked.apiKey.id, { reason: 'leaked' });
  await keys.update(disabled.apiKey.id, { enabled: false });
  await keys.import([{ key: 'an-imported-fixture-key', settings: { name: 'Imported' } }]);
  await keyscope.verify(key, { ip: '192.0.2.1', scopes: ['orders:read'] });

  const { owners } = keyscope;
  await owners.update('on-a-plan', { name: 'On a plan', plan: 'pro', metadata: { 'a.b': {} } });
  const usersKey = await keys
    .as({ id: 'u1', ownerId: 'on-a-plan', scopes: ['*'] })
    .create({ name: 'By a user' });
  await keyscope.verify(usersKey.key, { cost: 40 });
  await owners.update('on-a-plan', { plan: 'free' });
  await owners.adjustCredits('on-a-plan', 5);
  const suspended = await keys.create({ name: 'Suspended', ownerId: 'suspended' });
  await owners.update('suspended', {
    enabled: false,
    rateLimits: [{ limit: 5, windowSeconds: 1 }],
    credits: { remaining: 3, refillAmount: 7, refillInterval: 'DAY' },
  });

  const expected = {
    id: apiKey.id,
    signingSecret,
    verdicts: {
      VALID: [
        key,
        old.key,
        token,
        (data as { createApiKey: { key: string } }).createApiKey.key,
        'an-imported-fixture-key',
        usersKey.key,
      ],
      REVOKED_API_KEY: [revoked.key, revokedToken],
      DISABLED_API_KEY: [disabled.key, suspended.key],
      SIGNATURE_REQUIRED: [signing.key],
    },
    keys: (await keys.list()).nodes,
    events: (await keys.events()).nodes,
    usage: await keys.usage(apiKey.id),
    owners: (await owners.list()).nodes,
    ownerUsage: await owners.usage('on-a-plan'),
  };
  await keyscope.close();
  return { at, settings, ...expected };
}

if (existsSync(folder)) throw new Error(`${folder} exists, and a fixture is never rewritten.`);
mkdirSync(folder, { recursive: true });
const save = (name: string, value: unknown): void =>
  writeFileSync(join(folder, name), `${JSON.stringify(value)}\n`);

const dataDir = temporaryFolder();
save('sqlite.expected.json', await fill({ dataDir }));
new Database(join(dataDir, 'keyscope.db')).prepare('VACUUM INTO ?').run([join(folder, 'keyscope.db')]);

const mongod = await startMongod();
const connection = await mongoose.createConnection(`${mongod.url}/fixture`).asPromise();
save('mongodb.expected.json', await fill({ mongodb: connection }));
const collections = await Promise.all(
  (await connection.getClient().db().collections()).map(async (collection) => ({
    name: collection.collectionName,
    indexes: await collection.indexes(),
    documents: await collection.find().toArray(),
  })),
);
save('mongodb.json', mongoose.mongo.BSON.EJSON.serialize(collections, { relaxed: false }));
await connection.close();
await mongod.stop();

import { createHash, createHmac } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { createFetch, deriveToken } from 'keyscope/client';
import mongoose from 'mongoose';
import { expect, onTestFinished, test } from 'vitest';
import { secret } from '../support/library.js';
import { startServer } from '../support/program.js';
import { hasServers, sharedServers, temporaryFolder } from '../support/servers.js';

const rootKey = 'the-static-root-key-of-this-test-run';
const imported = 'an-imported-key-from-another-system';
const guess = 'a-wrong-guess-that-is-a-password';

/** Uses every kind of credential, rightly and wrongly. Gives them, and all the errors and logs. */
async function fullRun(options) {
  const sources = [{ header: 'X-API-Key' }, { query: 'api_key' }];
  const server = await startServer({
    config: { ...options, secret, rootKey, sources, requestLog: true, trustProxy: ['127.0.0.1'] },
    env: { KEYSCOPE_DATA_DIR: options.dataDir ?? '' },
  });
  onTestFinished(() => server.kill());
  const errors = [];
  const send = async (pair, query, variables, headers) => {
    const init = {
      method: 'POST',
      body: JSON.stringify({ query, variables }),
      headers: { 'content-type': 'application/json', ...headers },
    };
    const body = await (await createFetch({ ...pair, maxRetries: 0 })(server.url, init)).json();
    errors.push(...(body.errors ?? []));
    return body.data?.result;
  };
  const root = { key: rootKey };
  const issued = '{ key signingSecret apiKey { id } }';
  const first = await send(
    root,
    `mutation { result: createApiKey(input: { name: "a", ownerId: "o", scopes: ["keys:write"] }) ${issued} }`,
  );
  const { id } = first.apiKey;
  const child = await send(first, `mutation { result: createApiKey(input: { name: "b" }) ${issued} }`);
  const { token } = await send(first, 'mutation { result: createApiToken { token } }');
  const derived = await deriveToken({ keyId: id, signingSecret: first.signingSecret });
  await send(
    root,
    'mutation($key: String) { result: importApiKeys(inputs: { key: $key, settings: { name: "c" } }) { imported } }',
    { key: imported },
  );
  for (const key of [token, derived, imported, child.key, guess]) {
    await send(
      { key },
      '{ apiKeyScopes { name } }',
      {},
      { 'user-agent': `app ${key}`, 'x-forwarded-for': '203.0.113.9' },
    );
    await send(root, 'mutation($input: VerifyApiKeyInput!) { verifyApiKey(input: $input) { code } }', {
      input: { key, unknown: 1 },
    });
    await send(root, 'mutation($key: ID!) { revokeApiKey(id: $key) { id } }', { key });
    for (const path of ['/graphql', '/nowhere', '/%zz'])
      errors.push(await (await fetch(`${server.origin}${path}?query={__typename}&api_key=${key}`)).text());
  }
  await send(first, 'mutation($token: String!) { revokeApiToken(token: $token) }', { token });
  const rotated = await send(
    root,
    `mutation { result: rotateApiKey(id: "${id}", graceSeconds: 60) ${issued} }`,
  );
  const lastSecret = await send(root, `mutation { result: rotateApiKeySigningSecret(id: "${id}") }`);
  await send(
    root,
    `mutation { revokeApiKey(id: "${id}", reason: "found ${rotated.key} and ${lastSecret} in a paste") { id } }`,
  );
  await server.stop();

  const pairs = [first, child, rotated];
  const signingSecrets = [...pairs.map(({ signingSecret }) => signingSecret), lastSecret];
  const hmacKeys = signingSecrets.flatMap((text) =>
    [createHash('sha256').update(text), createHmac('sha256', text).update('keyscope token v1')].map((hash) =>
      hash.digest(),
    ),
  );
  const credentials = [
    ...[rootKey, secret, imported, guess, ...signingSecrets],
    ...pairs.map(({ key }) => key.slice(-49, -6)),
    ...[token, derived].map((text) => text.split('.')[2]),
    ...hmacKeys.flatMap((bytes) =>
      ['hex', 'base64url', 'latin1'].map((encoding) => bytes.toString(encoding)),
    ),
  ];
  expect(server.stderr()).toContain(id);
  return { id, credentials, output: server.stdout() + server.stderr() + JSON.stringify(errors) };
}

function expectNone({ id, credentials, output }, dumps) {
  for (const dump of dumps) expect(dump).toContain(id);
  expect(
    credentials.filter((credential) => [output, ...dumps].some((text) => text.includes(credential))),
  ).toEqual([]);
}

test('SQLite, the logs and the errors hold no credential after a full run', async () => {
  const dataDir = temporaryFolder();
  const run = await fullRun({ dataDir });
  expectNone(run, [
    readdirSync(dataDir)
      .map((name) => readFileSync(join(dataDir, name), 'latin1'))
      .join(),
  ]);
});

test.skipIf(!hasServers)(
  'MongoDB, Redis, the logs and the errors hold no credential after a full run',
  async () => {
    const servers = sharedServers();
    const run = await fullRun(servers);
    const connection = await mongoose.createConnection(servers.mongodb).asPromise();
    const redis = new Redis(servers.redis);
    onTestFinished(() => Promise.all([connection.close(), redis.quit()]));
    const documents = await Promise.all(
      (await connection.db.collections()).map((collection) => collection.find().toArray()),
    );
    const read = {
      string: (name) => redis.get(name),
      hash: (name) => redis.hgetall(name),
      zset: (name) => redis.zrange(name, 0, -1),
      none: () => null,
    };
    const names = await redis.keys(`${servers.redisPrefix}*`);
    const values = await Promise.all(names.map(async (name) => read[await redis.type(name)](name)));
    expectNone(run, [JSON.stringify(documents), JSON.stringify([names, values])]);
    expect(await Promise.all(names.map((name) => redis.pttl(name)))).not.toContain(-1);
  },
);

import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startServer } from '../support/program.js';
import { connect } from '../support/socket.js';

async function serve(config) {
  const server = await startServer({
    schema: fileURLToPath(new URL('served-schema.js', import.meta.url)),
    config,
  });
  onTestFinished(() => server.stop());
  const asRoot = async (query) => (await server.request(query, { key: server.rootKey })).body.data;
  return { ...server, asRoot };
}

it('keyscope serve checks and counts each subscription, and ends it when its key is revoked', async () => {
  const { url, asRoot } = await serve();
  const issue = async (settings) =>
    (await asRoot(`mutation { createApiKey(input: { name: "Ann", ${settings} }) { key apiKey { id } } }`))
      .createApiKey;
  const { key, apiKey } = await issue('scopes: ["messages"], rateLimits: [{ limit: 1, windowSeconds: 600 }]');
  const client = (how) => connect(url.replace('http', 'ws'), how);
  const query = 'subscription { message }';
  const listeners = (count) =>
    vi.waitFor(async () => expect((await asRoot('{ listeners }')).listeners).toBe(count), 10_000);

  expect(await client()(query)()).toEqual({ refused: 'MISSING_API_KEY' });
  expect(await client({ headers: { 'x-api-key': (await issue('')).key } })(query)()).toEqual({
    refused: 'FORBIDDEN',
  });
  await listeners(0);

  const start = client({ params: { apiKey: key } });
  const next = start(query);
  await listeners(1);
  expect(await start(query)()).toEqual({ refused: 'RATE_LIMITED' });
  await asRoot('mutation { publish(text: "Hello") }');
  expect(await next()).toEqual({ data: { message: 'Hello, Ann' } });

  await asRoot(`mutation { revokeApiKey(id: "${apiKey.id}") { id } publish(text: "Secret") }`);
  expect(await next()).toMatchObject({
    data: { message: null },
    errors: [{ extensions: { code: 'REVOKED_API_KEY' } }],
  });
  expect(await next()).toBe('complete');
  await listeners(0);
});

it('keyscope serve needs a key for introspection, and can move the management API to its own path', async () => {
  const { origin, request, rootKey, asRoot } = await serve({ management: '/admin' });
  const query = '{ __type(name: "Query") { fields { name } } }';
  expect((await request(query)).status).toBe(401);
  expect((await asRoot(query)).__type.fields).toEqual([{ name: 'listeners' }]);
  const admin = (headers) =>
    fetch(`${origin}/admin`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ query: '{ currentApiKey { name } }' }),
    });
  expect((await admin({})).status).toBe(401);
  expect((await (await admin({ 'x-api-key': rootKey })).json()).data.currentApiKey.name).toBe('Root key');
});

import { once } from 'node:events';
import express from 'express';
import { fastify } from 'fastify';
import { signRequest } from 'keyscope/client';
import * as forExpress from 'keyscope/express';
import * as forFastify from 'keyscope/fastify';
import * as forFetch from 'keyscope/fetch';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openKeyscope } from '../support/library.js';

const idOf = ({ url }) => new URL(url, 'http://localhost').searchParams.get('id');
const routes = {
  '/any': null,
  '/orders': { scopes: ['orders:read'] },
  '/order': (request) => ({ resources: [{ type: 'order', ids: [idOf(request)] }], cost: 3 }),
  '/misspelt': { scope: ['orders:read'] },
  '/throws': () => Promise.reject(undefined),
};

/** Each serves the routes above behind a guard for the whole app, and gives a `fetch` for them. */
const frameworks = {
  async express(keyscope, handle) {
    const app = express();
    app.use(
      express.json({ verify: (req, _res, bytes) => (req.rawBody = bytes) }),
      forExpress.requireApiKey(keyscope, { cost: 0 }),
    );
    for (const [path, needs] of Object.entries(routes)) {
      app.all(path, needs ? forExpress.requireApiKey(keyscope, needs) : [], (req, res) =>
        res.json(handle(req)),
      );
    }
    app.use((_error, _req, res, _next) => res.sendStatus(500));
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return (path, init) => fetch(`http://127.0.0.1:${server.address().port}${path}`, init);
  },
  async fastify(keyscope, handle) {
    const app = fastify();
    app.addContentTypeParser(
      'application/json',
      { parseAs: 'buffer' },
      async (request, bytes) => (request.rawBody = bytes),
    );
    app.addHook('preHandler', forFastify.requireApiKey(keyscope, { cost: 0 }));
    app.addHook('onSend', () => new Promise((resolve) => setTimeout(resolve, 5)));
    for (const [path, needs] of Object.entries(routes)) {
      app.all(path, { preHandler: needs ? forFastify.requireApiKey(keyscope, needs) : [] }, handle);
    }
    const origin = await app.listen({ host: '127.0.0.1', port: 0 });
    onTestFinished(() => app.close());
    return (path, init) => fetch(origin + path, init);
  },
  async fetch(keyscope, handle) {
    const answer = async (request) => {
      await request.text();
      return Response.json(handle(request));
    };
    const app = forFetch.requireApiKey(keyscope, { cost: 0, ip: '127.0.0.1' }, (request) => {
      const needs = routes[new URL(request.url).pathname];
      return (needs ? forFetch.requireApiKey(keyscope, needs, answer) : answer)(request);
    });
    return (path, init) =>
      app(new Request(`http://127.0.0.1${path}`, init)).catch(() => new Response('', { status: 500 }));
  },
};

describe.each(Object.keys(frameworks))('keyscope/%s', (name) => {
  async function open(settings) {
    const keyscope = await openKeyscope();
    const issued = await keyscope.keys.create({ name: 'test', ownerId: 'acme', ...settings });
    const handled = [];
    const send = await frameworks[name](keyscope, (request) => {
      handled.push(request.url);
      return { ownerId: forExpress.getAuth(request).ownerId };
    });
    const get = (path, key = issued.key) => send(path, { headers: { 'x-api-key': key } });
    return { keyscope, ...issued, handled, send, get };
  }

  test('a good key reaches the handler with its auth, and is counted once under two guards', async () => {
    const { get } = await open({ scopes: ['orders:*'], allowedIps: ['127.0.0.1'] });
    const response = await get('/orders');
    expect(await response.json()).toEqual({ ownerId: 'acme' });
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'x-ratelimit-remaining': '999',
      'cache-control': 'no-store',
    });
  });

  test('a refusal has its status, code and headers, and the handler does not run', async () => {
    const { get, handled } = await open({ rateLimits: [{ limit: 1, windowSeconds: 60 }] });
    const responses = [
      await get('/any', ''),
      await get('/any', 'wrong'),
      await get('/orders'),
      await get('/any'),
    ];
    const bodies = await Promise.all(responses.map((response) => response.json()));
    expect(responses.map(({ status }) => status)).toEqual([401, 401, 403, 429]);
    expect(bodies.map(({ errors }) => errors[0].extensions)).toMatchObject([
      { code: 'MISSING_API_KEY' },
      { code: 'INVALID_API_KEY' },
      { code: 'FORBIDDEN', requiredScopes: ['orders:read'] },
      { code: 'RATE_LIMITED' },
    ]);
    expect(responses[0].headers.get('www-authenticate')).toContain('X-API-Key');
    expect(Number(responses[3].headers.get('retry-after'))).toBeGreaterThan(0);
    expect(handled).toEqual([]);
  });

  test('needs can come from the request, and only an admitted one spends credits', async () => {
    const { get, keyscope, apiKey } = await open({
      resources: [{ type: 'order', ids: ['1'] }],
      credits: { remaining: 10 },
    });
    expect([(await get('/order?id=2')).status, (await get('/order?id=1')).status]).toEqual([403, 200]);
    expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(7);
  });

  test("any text in a client's URL is judged as an id", async () => {
    const { get } = await open({ resources: [{ type: 'order', ids: ['1'] }] });
    for (const id of ['%20', '%00', 'x'.repeat(300)]) expect((await get(`/order?id=${id}`)).status).toBe(403);
  });

  test('a signed write is accepted once', async () => {
    const { send, key, signingSecret, handled } = await open({
      scopes: ['orders:read'],
      requireSignature: true,
    });
    const headers = {
      'x-api-key': key,
      'content-type': 'application/json',
      ...(await signRequest({ signingSecret, payload: '{"a":1}' })),
    };
    const post = async (body) => (await send('/orders', { method: 'POST', headers, body })).status;
    expect([await post('{"a":2}'), await post('{"a":1}'), await post('{"a":1}'), handled.length]).toEqual([
      401, 200, 401, 1,
    ]);
  });

  test('needs that are wrong, or throw, close the route', async () => {
    const { get, handled } = await open({ scopes: ['*'] });
    expect([(await get('/misspelt')).status, (await get('/throws')).status, handled]).toEqual([500, 500, []]);
  });

  test('a revoked key stops at once', async () => {
    const { get, keyscope, apiKey } = await open();
    expect((await get('/any')).status).toBe(200);
    await keyscope.keys.revoke(apiKey.id);
    expect((await get('/any')).status).toBe(401);
  });
});

test('each adapter exports the security schemes that match the sources', async () => {
  const keyscope = await openKeyscope({
    sources: [{ header: 'X-API-Key' }, { scheme: 'Bearer' }, { query: 'k' }, { cookie: 'k' }, () => null],
  });
  for (const adapter of [forExpress, forFastify, forFetch]) {
    expect(adapter.securitySchemes(keyscope)).toEqual({
      'X-API-Key': { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      Bearer: { type: 'http', scheme: 'bearer' },
      k: { type: 'apiKey', in: 'query', name: 'k' },
      k_cookie: { type: 'apiKey', in: 'cookie', name: 'k' },
    });
    expect(() => adapter.getAuth({})).toThrow('requireApiKey');
  }
});

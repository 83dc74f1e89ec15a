import { once } from 'node:events';
import fastifyCors from '@fastify/cors';
import cors from 'cors';
import express from 'express';
import { fastify } from 'fastify';
import { signRequest } from 'keyscope/client';
import * as forExpress from 'keyscope/express';
import * as forFastify from 'keyscope/fastify';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openKeyscope } from '../support/library.js';

const origin = 'https://app.example';
const preflight = { method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'POST' } };

async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe('behind a guard for a whole Express app, a preflight', () => {
  const byHand = (req, res, next) => {
    res.set({ 'Access-Control-Allow-Origin': origin, 'Access-Control-Allow-Headers': 'x-api-key' });
    return req.method === 'OPTIONS' ? res.sendStatus(204) : next();
  };

  async function ask(arrange, init = preflight) {
    const guard = forExpress.requireApiKey(await openKeyscope());
    const ran = [];
    const handler = (_req, res) => res.set('Access-Control-Allow-Origin', '*').json(ran.push('handler'));
    const app = express().use(guard);
    arrange({ app, handler, guard });
    const { status, headers } = await fetch(`${await listen(app)}/api/orders`, init);
    return { status, allowed: headers.get('access-control-allow-origin'), ran };
  }

  it.each([
    ['the cors package', ({ app, handler }) => app.use(cors({ origin })).use(handler)],
    ['one that is written by hand', ({ app, handler }) => app.use(byHand).use(handler)],
    [
      'one after a guarded handler',
      ({ app, handler }) => app.all('/api/orders', handler).use(cors({ origin })),
    ],
    ['one on the route', ({ app, handler }) => app.all('/api/orders', cors({ origin }), handler)],
    ['a route for OPTIONS', ({ app }) => app.options('/api/:name', (req, res) => byHand(req, res))],
    [
      'one in a router',
      ({ app, handler }) => app.use('/api', express.Router().use(cors({ origin }), handler)),
    ],
  ])('reaches the CORS handler: %s', async (_, arrange) => {
    expect(await ask(arrange)).toEqual({ status: 204, allowed: origin, ran: [] });
  });

  it.each([
    ['a route for all methods', ({ app, handler }) => app.all('/api/orders', handler)],
    ['middleware', ({ app, handler }) => app.use('/api', (req, res, _next) => handler(req, res))],
    ['a router', ({ app, handler }) => app.use('/api', express.Router().all('/orders', handler))],
    ['a guarded route for OPTIONS', ({ app, handler, guard }) => app.options('/api/orders', guard, handler)],
    [
      'what follows CORS that passes it on',
      ({ app, handler }) => app.use(cors({ preflightContinue: true }), handler),
    ],
  ])('never reaches %s', async (_, arrange) => {
    expect(await ask(arrange)).toMatchObject({ status: 401, ran: [] });
  });

  it('is no other OPTIONS request', async () => {
    const arrange = ({ app, handler }) => app.options('/api/orders', handler);
    expect(await ask(arrange, { method: 'OPTIONS', headers: { origin } })).toMatchObject({
      status: 401,
      ran: [],
    });
  });
});

it('behind a guard for a whole Fastify app, a preflight reaches a CORS handler and no guarded one', async () => {
  const keyscope = await openKeyscope();
  const ran = [];
  const handler = () => ran.push('handler');
  const app = fastify().addHook('preHandler', forFastify.requireApiKey(keyscope));
  await app.register(fastifyCors, { origin, hook: 'preValidation', preflightContinue: true });
  app.options('/own', (_request, reply) => reply.code(204).send());
  app.options('/guarded', { preHandler: forFastify.requireApiKey(keyscope) }, handler);
  app.all('/all', handler);
  const statuses = [];
  for (const url of ['/own', '/guarded', '/all'])
    statuses.push((await app.inject({ url, ...preflight })).statusCode);
  expect([statuses, ran]).toEqual([[204, 401, 401], []]);
});

it('refuses a signed upload whose bytes the server does not keep, and names the cause', async () => {
  const keyscope = await openKeyscope();
  const { key, signingSecret } = await keyscope.keys.create({ name: 'uploader' });
  const app = express().use(
    express.json({ verify: (req, _res, bytes) => (req.rawBody = bytes) }),
    forExpress.requireApiKey(keyscope),
  );
  const body = new FormData();
  body.set('file', new Blob(['content']));
  const headers = { 'x-api-key': key, ...(await signRequest({ signingSecret, payload: 'content' })) };
  const response = await fetch(await listen(app), { method: 'POST', headers, body });
  expect([response.status, (await response.json()).errors[0].message]).toEqual([
    401,
    expect.stringContaining('multipart upload'),
  ]);
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { ApolloServer } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import express from 'express';
import { GraphQLError } from 'graphql';
import { createClient } from 'graphql-ws';
import { useServer } from 'graphql-ws/use/ws';
import { requireApiKey } from 'keyscope/fetch';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { openKeyscope, schemaOf } from '../support/library.js';
import { startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';

const staticKey = 'a-static/key+with"no=shape';
const errorsQuoting = {
  'its message': (key) => new Error(`No customer for ${key}`),
  'a URL or JSON': (key) => new Error(`GET /?key=${encodeURIComponent(key)} ${JSON.stringify({ key })}`),
  'its extensions': (key) => new GraphQLError('No', { extensions: { seen: [{ [key]: `x ${key}` }] } }),
  'a header': (key) =>
    new GraphQLError('No', { extensions: { http: { headers: new Map([['x-why', key]]) } } }),
  'what hangs on it': (key) =>
    Object.assign(new Error('No', { cause: new Error(key) }), { headers: { key } }),
  'plain text': (key) => `No customer for ${key}`,
};

/** A host whose code fails at one place. Gives all that its clients are sent and all that it prints. */
async function everythingSeen(place, kind, makeError) {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => printed.mockRestore());
  const failAt = (here) => {
    if (here === place) throw makeError(key);
  };
  const keyscope = await openKeyscope({ staticKeys: [{ name: 'static', key: staticKey }] });
  const key = kind === 'static' ? staticKey : (await keyscope.keys.create({ name: 'stored' })).key;
  const schema = keyscope.protect(
    schemaOf('type Query { hello: Int @auth } type Subscription { ticks: Int @auth }', {
      Query: { hello: () => failAt('resolver') },
      Subscription: {
        ticks: {
          subscribe: () => (
            failAt('subscribe'),
            (async function* () {
              yield failAt('stream');
            })()
          ),
          resolve: () => failAt('resolver'),
        },
      },
    }),
  );
  const apollo = new ApolloServer({
    schema,
    plugins: [keyscope.plugin(), { requestDidStart: async () => failAt('plugin') }],
    includeStacktraceInErrorResponses: true,
    stopOnTerminationSignals: false,
    logger: console,
  });
  await apollo.start();
  const context = async ({ req }) => ({ ...(await keyscope.context(req)), more: failAt('context') });
  const server = createServer(express().use(express.json(), expressMiddleware(apollo, { context })));
  const sockets = useServer(
    keyscope.webSocket(schema, { context: () => failAt('context') }),
    new WebSocketServer({ server }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => sockets.dispose().then(() => server.close().closeAllConnections()));
  const host = `127.0.0.1:${server.address().port}`;

  const headers = { 'content-type': 'application/json', 'x-api-key': key };
  const answer = await fetch(`http://${host}`, { method: 'POST', headers, body: '{"query":"{ hello }"}' });
  const seen = [[...answer.headers], await answer.json()];
  const client = createClient({
    url: `ws://${host}`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { apiKey: key },
  });
  seen.push(
    await client
      .iterate({ query: 'subscription { ticks }' })
      .next()
      .catch((error) => error.reason ?? error),
  );
  return {
    key,
    text: inspect([seen, printed.mock.calls, keyscope.logs], { depth: 9, maxStringLength: null }),
  };
}

describe.each(['stored', 'static'])('a %s key is neither sent nor printed', (kind) => {
  const places = ['context', 'resolver', 'subscribe', 'stream', 'plugin'];
  it.each(places.flatMap((place) => Object.keys(errorsQuoting).map((how) => [place, how])))(
    "where the host's %s quotes it in %s",
    async (place, how) => {
      const { key, text } = await everythingSeen(place, kind, errorsQuoting[how]);
      expect(text).toMatch(/No|redacted/);
      expect(text).not.toContain(kind === 'static' ? 'a-static' : key.slice(-30));
    },
  );
});

it('takes the key out of what formatRefusal gives', async () => {
  const formatRefusal = (_, { headers: { 'x-api-key': key } }) => ({
    message: `Bad ${key}`,
    headers: { seen: key },
    extensions: { key },
  });
  const keyscope = await openKeyscope({ hooks: { formatRefusal } });
  const { body, headers } = await keyscope.verifyRequest({ headers: { 'x-api-key': 'a-mistyped-key' } });
  expect([body.errors[0].message, body.errors[0].extensions.key, headers.seen]).toEqual([
    'Bad [redacted]',
    '[redacted]',
    '[redacted]',
  ]);
});

it.each([Object, Object.freeze])("takes the key out of an error from a route's needs (%#)", async (treat) => {
  const needs = () => Promise.reject(treat(new Error(`No plan for ${staticKey}`)));
  const route = requireApiKey(await openKeyscope(), needs, () => new Response());
  const error = await route(new Request('http://127.0.0.1/', { headers: { 'x-api-key': staticKey } })).catch(
    (thrown) => thrown,
  );
  expect(error.message).toBe('No plan for [redacted]');
  expect(inspect(error)).not.toContain('a-static');
});

it("takes the key out of a frozen error from a served schema's context", async () => {
  const schema = join(temporaryFolder(), 'schema.mjs');
  writeFileSync(
    schema,
    `export const typeDefs = 'type Query { a: Int @auth }', resolvers = {};
    export const context = ({ req }) => { throw Object.freeze(new Error('No ' + req.headers['x-api-key'])); };`,
  );
  const server = await startServer({ schema });
  onTestFinished(() => server.stop());
  const { body } = await server.request('{ a }', { key: server.rootKey });
  expect(body.errors[0].message).toMatch(/No \[redacted]$/);
});

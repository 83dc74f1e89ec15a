import { once } from 'node:events';
import { createServer } from 'node:http';
import { ApolloServer } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import cors from 'cors';
import express from 'express';
import { useServer } from 'graphql-ws/use/ws';
import { requireApiKey } from 'keyscope/express';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { launchBrowser } from '../console/browser.js';
import { openKeyscope, schemaOf } from '../support/library.js';
import { chromiumPath } from '../support/servers.js';

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(server, { origin: `http://127.0.0.1:${server.address().port}` });
}

const blankPage = (_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<body>');

/** A host with no defence of its own: its cookie goes everywhere, and its CORS allows everyone. */
async function openHost(trustedOrigins) {
  const acts = [];
  const cookies = [];
  const identify = ({ headers }) => (headers.cookie === 'session=1' ? { id: 'u1', ownerId: 'acme' } : null);
  const keyscope = await openKeyscope({ identify, trustedOrigins });
  const schema = keyscope.protect(
    schemaOf('type Query { a: Int @public } type Mutation { act(way: String): Int @auth }', {
      Mutation: { act: (_, { way }) => acts.push(way) },
    }),
  );
  const apollo = new ApolloServer({
    schema,
    plugins: [keyscope.plugin()],
    csrfPrevention: false,
    stopOnTerminationSignals: false,
  });
  await apollo.start();
  const app = express()
    .get('/sign-in', (req, res) =>
      res.cookie('session', '1', { sameSite: 'none', secure: true }).send('<body>'),
    )
    .use(cors({ origin: true, credentials: true }))
    .use((req, _, next) => (req.method === 'POST' && cookies.push(req.headers.cookie), next()))
    .post('/act', requireApiKey(keyscope), (_, res) => res.json(acts.push('form')))
    .use(
      '/graphql',
      express.json(),
      expressMiddleware(apollo, { context: ({ req }) => keyscope.context(req) }),
    );
  const server = await listen(app);
  const sockets = useServer(keyscope.webSocket(schema), new WebSocketServer({ server }));
  server.on('upgrade', (req) => cookies.push(req.headers.cookie));
  onTestFinished(() => Promise.all([sockets.dispose(), apollo.stop()]));
  return { origin: server.origin, acts, cookies };
}

/** Runs in the page. */
async function actEveryWay(api) {
  const { document, WebSocket } = globalThis;
  const query = (way) => `mutation { act(way: "${way}") }`;
  await fetch(`${api}/graphql`, {
    method: 'POST',
    credentials: 'include',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: query('fetch') }),
  });
  await new Promise((resolve) => {
    const socket = new WebSocket(api.replace('http', 'ws'), 'graphql-transport-ws');
    const send = (message) => socket.send(JSON.stringify(message));
    socket.onopen = () => send({ type: 'connection_init' });
    socket.onmessage = ({ data }) =>
      JSON.parse(data).type === 'connection_ack'
        ? send({ id: '1', type: 'subscribe', payload: { query: query('socket') } })
        : socket.close();
    socket.onclose = resolve;
  });
  document.body.innerHTML = `<form method="post" action="${api}/act"><button>Go</button></form>`;
}

describe.skipIf(!chromiumPath)("a page in a signed-in user's browser", () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser?.close());
  const everyWay = ['fetch', 'socket', 'form'];

  it.each([
    ['on the same origin acts', (host) => `${host.origin}/sign-in`, false, everyWay],
    ['on a trusted origin acts', (_, other) => other, true, everyWay],
    ['on another port cannot act', (_, other) => other, false, []],
    ['on another site cannot act', (_, other) => other.replace('127.0.0.1', 'localhost'), false, []],
  ])('%s as the user', async (_, urlOf, isTrusted, acts) => {
    const other = (await listen(blankPage)).origin;
    const host = await openHost(isTrusted ? [other] : []);
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    await page.goto(`${host.origin}/sign-in`);
    await page.goto(urlOf(host, other));

    await page.evaluate(actEveryWay, host.origin);
    await Promise.all([page.waitForURL(`${host.origin}/act`), page.getByRole('button').click()]);

    expect(host.acts).toEqual(acts);
    // A browser that blocks third parties' cookies still sends this one with the form.
    expect(host.cookies.at(-1)).toBe('session=1');
    if (!urlOf(host, other).includes('localhost')) expect(host.cookies).toEqual(Array(3).fill('session=1'));
  });
});

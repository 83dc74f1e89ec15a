import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { GraphQLClient } from 'graphql-request';
import { createFetch } from 'keyscope/client';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/program.js';

describe('against keyscope serve', () => {
  let server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server.stop());

  async function issue(input) {
    const create =
      'mutation($input: CreateApiKeyInput!) { createApiKey(input: $input) { key signingSecret } }';
    const variables = { input: { name: 'Zoë', requireSignature: true, ...input } };
    return (await server.request(create, { key: server.rootKey, variables })).body.data.createApiKey;
  }
  const query = 'query Me($all: Boolean = true) { currentApiKey @include(if: $all) { name } }';
  const mutation = 'mutation { createApiToken { expiresAt } }';

  test.each([false, true])(
    'Apollo Client signs queries and repeated mutations (GET: %s)',
    async (useGETForQueries) => {
      const link = new HttpLink({ uri: server.url, useGETForQueries, fetch: createFetch(await issue()) });
      const client = new ApolloClient({ link, cache: new InMemoryCache() });
      expect(
        (await client.query({ query: gql(query), variables: { all: true } })).data.currentApiKey.name,
      ).toBe('Zoë');
      for (let i = 0; i < 2; i++)
        expect((await client.mutate({ mutation: gql(mutation) })).data.createApiToken).toHaveProperty(
          'expiresAt',
        );
    },
  );

  test('graphql-request waits as Retry-After says, and signs the retry anew', async () => {
    const statuses = [];
    const recording = (...args) =>
      fetch(...args).then((response) => (statuses.push(response.status), response));
    const pair = await issue({ rateLimits: [{ limit: 1, windowSeconds: 3 }] });
    const client = new GraphQLClient(server.url, {
      fetch: createFetch({ ...pair, header: 'Authorization', fetch: recording }),
    });
    for (let i = 0; i < 2; i++)
      expect(await client.request(`${query} # Zoë`)).toEqual({ currentApiKey: { name: 'Zoë' } });
    expect(statuses).toEqual([200, 429, 200]);
  });
});

/** A server that records what it is sent. */
async function listen(answer) {
  const seen = [];
  const server = createServer(async (request, response) => {
    seen.push({
      method: request.method,
      url: request.url,
      headers: request.headers,
      body: await text(request),
    });
    response.writeHead(...answer(request)).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, seen };
}

const pair = { key: 'the-key', signingSecret: 'the-signing-secret' };

test('no credential crosses a redirect to another origin, nor comes back from it', async () => {
  const other = await listen(() => [307, { location: `${own.origin}/back` }]);
  const next = {
    '/': [307, { location: '/moved' }],
    '/moved': [308, { location: other.origin }],
    '/back': [303, { location: '/done' }],
  };
  const own = await listen(({ url }) => next[url] ?? [200]);
  const response = await createFetch({ ...pair, header: 'Shop-Key' })(own.origin, {
    method: 'POST',
    body: 'a',
    headers: { authorization: 'Bearer b', cookie: 'c=d' },
  });
  const credentials = ({ headers }) =>
    ['shop-key', 'x-api-signature', 'authorization', 'cookie'].filter((name) => headers[name]).length;
  expect(response.status).toBe(200);
  expect(own.seen.map((request) => [request.method, request.body, credentials(request)])).toEqual([
    ['POST', 'a', 4],
    ['POST', 'a', 4],
    ['POST', 'a', 0],
    ['GET', '', 0],
  ]);
  expect(other.seen.map(credentials)).toEqual([0]);
});

test('retries and redirects are bounded, and neither a long wait nor a batch is retried', async () => {
  const { origin, seen } = await listen(({ url }) =>
    url === '/loop' ? [302, { location: url }] : [429, { 'retry-after': url.slice(1) }],
  );
  const count = async (path, init) => {
    seen.length = 0;
    return [await createFetch(pair)(origin + path, init).then(({ status }) => status, String), seen.length];
  };
  expect(await count('/0')).toEqual([429, 3]);
  expect(await count('/61')).toEqual([429, 1]);
  expect(await count('/0', { method: 'POST', body: ' [{}]' })).toEqual([429, 1]);
  expect(await count('/loop')).toEqual(['TypeError: Too many redirects.', 11]);
  expect((await count('/50', { signal: AbortSignal.timeout(200) }))[0]).toContain('TimeoutError');
});

test('a key that cannot be a header is refused without being quoted', async () => {
  await expect(createFetch({ key: 'two\nlines' })('http://127.0.0.1:1')).rejects.toThrow(
    /^The key must be printable ASCII with no spaces\.$/,
  );
});

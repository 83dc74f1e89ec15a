import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { getIntrospectionQuery } from 'graphql';
import { auditServer } from 'graphql-http';
import { createFetch, signRequest } from 'keyscope/client';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';

let plain, configured;

beforeAll(async () => {
  const schema = join(temporaryFolder(), 'schema.mjs');
  writeFileSync(
    schema,
    `export const typeDefs = 'type Query { a(text: String): Int, self: Query, stray: Int }';
     export const resolvers = { Query: { a: () => 1, self: () => ({}), stray: () => void Promise.reject(new Error()) } };`,
  );
  const env = { NODE_OPTIONS: '--max-old-space-size=160' };
  plain = await startServer({ schema, env });
  const sources = [{ header: 'X-API-Key' }, { query: 'api_key' }, { cookie: 'api_key' }];
  configured = await startServer({
    schema,
    config: { batching: true, corsOrigins: ['https://app.example'], sources, limits: { depth: 2 } },
  });
});
afterAll(() => Promise.all([plain.stop(), configured.stop()]));

async function post(server, body, headers) {
  const init = {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/json', 'x-api-key': server.rootKey, ...headers },
  };
  const response = await fetch(server.url, init);
  return { status: response.status, headers: response.headers, body: await response.json() };
}
const ask = (server, query) => post(server, JSON.stringify({ query }));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const nested = (depth) => `${'{ self '.repeat(depth - 1)}{ a }${'}'.repeat(depth - 1)}`;
const doubling = (count, body, on = 'Query', last = 'a') =>
  `${times(count, (i) => `fragment F${i} on ${on} { ${body(`...F${i + 1}`)} }`)} fragment F${count} on ${on} { ${last} }`;

test('the graphql-http audit passes, but for the three checks where Apollo answers 400 by design', async () => {
  const results = await auditServer({ url: plain.url, fetchFn: createFetch({ key: plain.rootKey }) });
  expect(results).toHaveLength(61);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name }) => name)).toEqual([
    'SHOULD use 200 status code on document parsing failure when accepting application/json',
    'SHOULD use 200 status code on document validation failure when accepting application/json',
    'SHOULD use a status code of 200 on variable coercion failure when accepting application/json',
  ]);
});

test.each([
  ['15000 tokens', `{ ${times(15_000, () => 'a')} }`],
  ['depth of 20', nested(21)],
  ['depth of 20', nested(4900)],
  ['depth of 20', `{ ...F0 } ${doubling(25, (next) => `self { ${next} }`)}`],
  ['limit is 100', `{ ${times(101, (i) => `a${i}: a`)} }`],
  ['limit is 100', `{ ...F0 } ${doubling(15, (next) => `x: self { ${next} } y: self { ${next} }`)}`],
  ['pairs to compare', `{ ${times(14_000, () => 'a')} }`],
  ['pairs to compare', `{ ${times(300, () => `self { ${times(40, () => 'a')} }`)} }`],
  ['pairs to compare', `{ ${times(300, () => `a(text: "${'x'.repeat(3000)}")`)} }`],
  [
    'pairs to compare',
    `{ ${times(1200, (i) => `...F${i}`)} } ${times(1200, (i) => `fragment F${i} on Query { b${i} }`)}`,
  ],
  [
    '15000 selections',
    `{ __type(name: "Query") { ...F0 } } ${doubling(40, (next) => `ofType { ${next} } interfaces { ${next} }`, '__Type', 'name')}`,
  ],
])('a document past a limit is refused by name: %s (%#)', async (words, query) => {
  const { status, body } = await ask(plain, query);
  expect([status, body.errors]).toEqual([
    400,
    [{ message: expect.stringContaining(words), extensions: { code: 'LIMIT_EXCEEDED' } }],
  ]);
});

test('documents at the limits run, and so does introspection', async () => {
  const queries = [
    nested(20),
    `{ ${times(100, (i) => `a${i}: a`)} }`,
    `{ ...F0 } ${doubling(100, (next) => `${next} ${next}`)}`,
  ];
  for (const query of queries) expect((await ask(plain, query)).body.errors).toBeUndefined();
  expect((await ask(configured, getIntrospectionQuery())).status).toBe(200);
  expect((await ask(configured, nested(3))).status).toBe(400);
});

test('the limits hold for GET and for each operation of a batch', async () => {
  const get = await fetch(`${configured.url}?query=${encodeURIComponent(nested(3))}`, {
    headers: { 'x-api-key': configured.rootKey },
  });
  expect(get.status).toBe(400);
  const batch = (...queries) => post(configured, JSON.stringify(queries.map((query) => ({ query }))));
  expect((await batch('{ a }', '{ a }')).body).toEqual([{ data: { a: 1 } }, { data: { a: 1 } }]);
  expect((await batch('{ a }', nested(3))).status).toBe(400);
  expect((await batch(...Array(101).fill('{ a }'))).body.errors[0].message).toContain('100 operations');
  expect((await post(plain, '[{"query":"{ a }"}]')).status).toBe(400);
});

test('a bad body gets one clear error, and the server goes on', async () => {
  const bodies = [
    '{"query":',
    '',
    'null',
    '{"query":{}}',
    `${'['.repeat(200_000)}${']'.repeat(200_000)}`,
    '{"query":"{ ...A } fragment A on Query { self { ...A } }"}',
  ];
  for (const text of bodies) {
    const { status, body } = await post(plain, text);
    expect([status, body.errors.length]).toEqual([400, 1]);
    expect(JSON.stringify(body)).not.toMatch(/stacktrace|node_modules/);
  }
  const large = await post(plain, JSON.stringify({ query: ' '.repeat(1_048_576) }));
  expect([large.status, large.body.errors[0].message]).toEqual([
    413,
    expect.stringContaining('1048576 bytes'),
  ]);
  expect((await ask(plain, '{ a }')).body).toEqual({ data: { a: 1 } });
});

test('CORS is closed unless configured', async () => {
  const allowed = async (server, origin) =>
    (await post(server, '{"query":"{ a }"}', { origin })).headers.get('access-control-allow-origin');
  expect([
    await allowed(plain, 'https://app.example'),
    await allowed(configured, 'https://other.example'),
  ]).toEqual([null, null]);
  expect(await allowed(configured, 'https://app.example')).toBe('https://app.example');
});

test('a GET works with a key in a header or the URL, and a cookie stays under CSRF protection', async () => {
  const { url, rootKey } = configured;
  const get = async (search, headers) => (await fetch(`${url}?query={a}${search}`, { headers })).status;
  const cookie = `api_key=${rootKey}`;
  expect([await get('', { 'x-api-key': rootKey }), await get(`&api_key=${rootKey}`)]).toEqual([200, 200]);
  expect([
    await get('', { cookie }),
    await get('&api_key=%20', { cookie }),
    await get('', { cookie, 'apollo-require-preflight': '1' }),
  ]).toEqual([400, 401, 200]);
});

async function rawStatus({ url }, headers) {
  const request = httpRequest(`${url}?query={a}`, { headers }).end();
  const [response] = await once(request, 'response');
  response.resume();
  return response.statusCode;
}

test('a second Authorization header is not overlooked', async () => {
  expect(await rawStatus(plain, { authorization: [`Bearer ${plain.rootKey}`, 'Bearer other'] })).toBe(401);
});

test('health needs no key, and metrics need their scope', async () => {
  const get = (path, headers) => fetch(plain.origin + path, { headers });
  expect(await (await get('/healthz')).json()).toEqual({ status: 'ok' });
  expect(await (await get('/readyz')).json()).toEqual({ status: 'ok', store: 'up', redis: 'none' });
  const { key } = (await ask(plain, 'mutation { createApiKey(input: { name: "a" }) { key } }')).body.data
    .createApiKey;
  expect([(await get('/metrics')).status, (await get('/metrics', { 'x-api-key': key })).status]).toEqual([
    401, 403,
  ]);
  expect(await (await get('/metrics', { authorization: `Bearer ${plain.rootKey}` })).text()).toContain(
    'keyscope_requests_total',
  );
});

test('an offer to upgrade to HTTP/2 is ignored by a server that takes WebSockets', async () => {
  const shop = await startServer({ schema: 'examples/shop/schema.ts' });
  const status = await rawStatus(
    { url: `${shop.url}?query={__typename}&` },
    { 'x-api-key': shop.rootKey, connection: 'Upgrade', upgrade: 'h2c' },
  );
  await shop.stop();
  expect(status).toBe(200);
});

test('a signed request of the wrong content type is a 400', async () => {
  const create = 'mutation { createApiKey(input: { name: "a" }) { key signingSecret } }';
  const send = createFetch((await ask(plain, create)).body.data.createApiKey);
  expect(
    (await send(plain.url, { method: 'POST', body: new URLSearchParams({ query: '{ a }' }) })).status,
  ).toBe(400);
});

test('errors are located in a short document, and not in one where that would be slow', async () => {
  const locationsAfter = async (lines) =>
    (await ask(plain, `${'\n'.repeat(lines)}{ unknown }`)).body.errors[0].locations;
  expect([await locationsAfter(1), await locationsAfter(400_000)]).toEqual([
    [{ line: 2, column: 3 }],
    undefined,
  ]);
});

test("a resolver's unhandled rejection is logged, and the server goes on", async () => {
  await ask(plain, '{ stray }');
  await expect.poll(plain.stderr).toContain('A rejection was not handled');
  expect((await ask(plain, '{ a }')).status).toBe(200);
});

test('the limits on a credential, a page, a bulk call and a key are named under the memory cap', async () => {
  const create = (input) => ({
    query: 'mutation($inputs: [CreateApiKeyInput!]!) { createApiKeys(inputs: $inputs) { key } }',
    variables: { inputs: input },
  });
  const cases = [
    ['8 KiB', { query: '{ a }' }, { 'x-api-key': 'a'.repeat(8193) }],
    ['200', { query: '{ apiKeys(first: 1000000) { nodes { id } } }' }],
    ['1,000 keys', create(Array(15_000).fill({ name: 'a' }))],
    ['256 scopes', create({ name: 'a', scopes: Array(200_000).fill('a') })],
    ['10,000 resource ids', create({ name: 'a', resources: { type: 'a', ids: Array(200_000).fill('a') } })],
    ['16 KiB', create({ name: 'a', metadata: { a: 'a'.repeat(900_000) } })],
  ];
  for (const [words, body, headers] of cases)
    expect((await post(plain, JSON.stringify(body), headers)).body.errors[0].message).toContain(words);
});

test('a compressed body is served, limited and signed by its inflated bytes', async () => {
  const text = JSON.stringify({ query: '{ a }' });
  for (const [encoding, compress] of Object.entries({
    gzip: gzipSync,
    deflate: deflateSync,
    br: brotliCompressSync,
  }))
    expect((await post(plain, compress(text), { 'content-encoding': encoding })).body).toEqual({
      data: { a: 1 },
    });

  const gzip = { 'content-encoding': 'gzip' };
  expect((await post(plain, gzipSync(text.padEnd(2 ** 20)), gzip)).status).toBe(200);
  expect((await post(plain, gzipSync(text.padEnd(2 ** 20 + 1)), gzip)).body.errors[0].message).toContain(
    '1048576 bytes',
  );
  expect((await post(plain, text, gzip)).body.errors[0].message).toContain('not compressed as');
  expect((await post(plain, text, { 'content-encoding': 'zstd' })).status).toBe(415);

  const issued = await ask(
    plain,
    'mutation { createApiKey(input: { name: "signer" }) { key signingSecret } }',
  );
  const { key, signingSecret } = issued.body.data.createApiKey;
  const signed = { ...gzip, 'x-api-key': key, ...(await signRequest({ signingSecret, payload: text })) };
  expect((await post(plain, gzipSync(text), signed)).status).toBe(200);
});

test('introspection cannot be multiplied by aliases', async () => {
  const standard = getIntrospectionQuery({ specifiedByUrl: true, inputValueDeprecation: true });
  const repeated = (count) =>
    standard.replace(/__schema\s*\{.*?\n {6}\}/s, (field) => times(count, (i) => `a${i}: ${field}`));
  expect((await ask(plain, repeated(2))).status).toBe(200);
  expect((await ask(plain, repeated(10))).body.errors[0].message).toContain('1000 selections under __schema');
});

test('variables cannot hold more objects than their limit', async () => {
  const send = (count) =>
    post(plain, JSON.stringify({ query: '{ a }', variables: { rows: Array(count).fill({}) } }));
  expect((await send(19_997)).status).toBe(200);
  expect((await send(19_998)).body.errors[0].message).toContain('20000 objects and lists');
});

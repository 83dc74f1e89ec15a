import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { openShop } from '../support/shop.js';

const hostJwt = () =>
  new SignJWT({ sub: 'user' })
    .setProtectedHeader({ alg: 'HS256', kid: 'aaaaaaaaaaaaaaaa' })
    .sign(new Uint8Array(32));

test('a key is read from X-API-Key or Authorization, in any letter case and with spaces round it', async () => {
  const { codeOf, root } = await openShop();
  const { key } = root;
  for (const authorization of [`Bearer ${key}`, `bEARER   ${key} `, `apikey ${key}`]) {
    expect(await codeOf(undefined, { headers: { authorization } })).toBe('OK');
  }
  expect(await codeOf(` ${key}\r\n`)).toBe('OK');
  expect(await codeOf(key, { headers: { authorization: `Bearer ${key}` } })).toBe('OK');
  expect(await codeOf(undefined, { headers: { authorization: `Basic ${key}` } })).toBe('MISSING_API_KEY');
});

test('no key gets a 401 that says where one goes, and a bad key is refused even on a public field', async () => {
  const { send, codeOf } = await openShop({ realm: 'shop' });
  const { status, code, headers, errors } = await send('{ hello }');
  expect([status, code, headers['cache-control']]).toEqual([401, 'MISSING_API_KEY', 'no-store']);
  expect(headers['www-authenticate']).toBe(
    'ApiKey realm="shop", in="header", key_name="X-API-Key", Bearer realm="shop", ApiKey realm="shop"',
  );
  expect(errors[0].message).toContain('X-API-Key');
  expect([await codeOf(undefined, {}, '{ catalogue }'), await codeOf('wrong', {}, '{ catalogue }')]).toEqual([
    'OK',
    'INVALID_API_KEY',
  ]);
});

test('the challenge can be turned off', async () => {
  const { send } = await openShop({ challenge: false });
  expect((await send('{ hello }')).headers).not.toHaveProperty('www-authenticate');
});

test('two different keys are refused', async () => {
  const { codeOf, root, keyWith } = await openShop();
  const other = await keyWith();
  expect(await codeOf(root.key, { headers: { authorization: `Bearer ${other}` } })).toBe('INVALID_API_KEY');
  expect(await codeOf(`${root.key}, ${other}`)).toBe('INVALID_API_KEY');
});

test("the host's own bearer JWT is left alone", async () => {
  const { codeOf, root } = await openShop();
  const headers = { authorization: `Bearer ${await hostJwt()}` };
  expect(await codeOf(root.key, { headers })).toBe('OK');
  expect(await codeOf(undefined, { headers }, '{ catalogue }')).toBe('OK');
  expect(await codeOf(undefined, { headers })).toBe('MISSING_API_KEY');
});

test('the query string and cookies are not read by default', async () => {
  const { codeOf, root } = await openShop();
  expect(
    await codeOf(undefined, {
      url: `/graphql?api_key=${root.key}`,
      headers: { cookie: `api_key=${root.key}` },
    }),
  ).toBe('MISSING_API_KEY');
});

test("any header, scheme, parameter, cookie or the host's extractor can carry the key", async () => {
  const sources = [
    { header: 'Shop-Key' },
    { scheme: 'Token' },
    { query: 'k' },
    { cookie: 'k' },
    async ({ body }) => body.variables?.key,
  ];
  const { codeOf, root } = await openShop({ sources });
  const { key } = root;
  const requests = [
    { headers: { 'shop-key': key } },
    { headers: { authorization: `token ${key}` } },
    { url: `/graphql?a=1&k=${key}%0A` },
    { headers: { cookie: `kk=1; k="${key}"; b=2` } },
    { variables: { key } },
  ];
  for (const request of requests) expect(await codeOf(undefined, request)).toBe('OK');
  expect(await codeOf(key)).toBe('MISSING_API_KEY');
  expect(await codeOf(undefined, { variables: { key: { $ne: null } } })).toBe('MISSING_API_KEY');
  expect(await codeOf(undefined, { url: `/graphql?k=${key}&k=other` })).toBe('INVALID_API_KEY');
});

test('a cookie counts only where another site could not have sent it', async () => {
  const { codeOf, root } = await openShop({ sources: [{ cookie: 'k' }], apollo: { csrfPrevention: false } });
  const get = (headers) =>
    codeOf(undefined, {
      method: 'GET',
      url: '/graphql?query={hello}',
      headers: { cookie: `k=${root.key}`, 'content-type': undefined, ...headers },
    });
  for (const headers of [
    {},
    { 'content-type': 'text/plain; application/json' },
    { 'sec-fetch-site': 'cross-site' },
    { upgrade: 'websocket', host: 'a.example', origin: 'https://b.example' },
  ]) {
    expect(await get(headers)).toBe('MISSING_API_KEY');
  }
  for (const headers of [
    { 'apollo-require-preflight': '1' },
    { 'sec-fetch-site': 'same-origin' },
    { upgrade: 'websocket', host: 'a.example', origin: 'https://a.example' },
  ]) {
    expect(await get(headers)).toBe('OK');
  }
});

test('requireAllSources demands the key in every place', async () => {
  const { send, codeOf, root } = await openShop({
    sources: [{ header: 'X-API-Key' }, { query: 'k' }],
    requireAllSources: true,
  });
  expect((await send('{ hello }', root)).errors[0].message).toBe(
    'The key must also be sent in the k query parameter.',
  );
  expect(await codeOf(root.key, { url: `/graphql?k=${root.key}` })).toBe('OK');
});

test('an extractor that throws fails closed', async () => {
  const { codeOf } = await openShop({ sources: [() => Promise.reject(new Error('down'))] });
  expect(await codeOf(undefined, {}, '{ catalogue }')).toBe('SERVICE_UNAVAILABLE');
});

test('a credential over 8 KiB is refused by that limit', async () => {
  const { send } = await openShop();
  expect((await send('{ hello }', { key: 'a'.repeat(8193) })).errors[0].message).toContain('8 KiB');
});

test('context.auth tells a resolver what the key may do, and cannot be changed', async () => {
  const { keyscope, issue } = await openShop({ roles: { reader: ['orders:*'] } });
  const resources = [
    { type: 'order', ids: ['1'] },
    { type: 'invoice', ids: [] },
    { type: 'user', ids: ['*'] },
  ];
  const { auth } = await keyscope.verify(
    (await issue({ ownerId: 'acme', roles: ['reader'], resources })).key,
  );
  expect([auth.ownerId, auth.scopes, auth.hasScope('orders:read'), auth.hasScope('billing')]).toEqual([
    'acme',
    ['orders:*'],
    true,
    false,
  ]);
  expect(
    [1, '1', 2, undefined, ['1'], { toString: () => '1' }].map((id) => auth.canAccess('order', id)),
  ).toEqual([true, true, false, false, false, false]);
  expect(['order', 'invoice', 'user', 'other'].map(auth.resourceIds)).toEqual([['1'], [], null, null]);
  expect(() => auth.scopes.push('*')).toThrow(TypeError);
  expect(() => auth.key.resources[0].ids.push('2')).toThrow(TypeError);
});

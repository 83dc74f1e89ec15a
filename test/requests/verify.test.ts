import fc from 'fast-check';
import { signRequest } from 'keyscope/client';
import { expect, test } from 'vitest';
import { requestFrom } from '../support/library.js';
import { openShop } from '../support/shop.js';

test('verifyApiKey charges the presented key, and a denial is a verdict that spends nothing', async () => {
  const { as, issue } = await openShop();
  const service = await issue({ scopes: ['keys:verify'], credits: { remaining: 1 } });
  const { key, apiKey } = await issue({
    scopes: ['orders:read'],
    resources: [{ type: 'order', ids: ['1'] }],
    credits: { remaining: 5 },
    rateLimits: [{ limit: 5, windowSeconds: 60 }],
  });
  const verify = async (input) => (await as(service.key).verify({ key, ...input })).value;
  for (const input of [
    { scopes: ['orders:write'] },
    { resources: [{ type: 'order', ids: ['1', '2'] }] },
    { resources: [{ type: 'order', ids: [] }] },
  ]) {
    expect(await verify(input)).toEqual({
      valid: false,
      code: 'FORBIDDEN',
      apiKey: null,
      retryAfterSeconds: null,
    });
  }
  const needs = { scopes: ['orders:read'], resources: [{ type: 'order', ids: ['1'] }], cost: 3 };
  expect(await verify(needs)).toMatchObject({
    valid: true,
    code: 'VALID',
    apiKey: { id: apiKey.id, credits: { remaining: 2 } },
  });
  expect((await verify(needs)).code).toBe('CREDITS_EXHAUSTED');
  expect((await verify()).code).toBe('VALID');
  expect(await verify()).toMatchObject({ code: 'RATE_LIMITED', retryAfterSeconds: expect.any(Number) });
  expect((await as(service.key).current()).value.credits.remaining).toBe(1);
});

test('guesses count against the ip that is given, not against the service', async () => {
  const { as, keyWith, codeOf } = await openShop();
  const service = as(await keyWith('keys:verify'), { ip: '198.51.100.1' });
  const codes = [];
  for (const key of 'abcd') codes.push((await service.verify({ key, ip: '203.0.113.9' })).value.code);
  for (const key of 'abcd') codes.push((await service.verify({ key })).value.code);
  expect(codes).toEqual([
    ...Array(3).fill('INVALID_API_KEY'),
    'LOCKED_OUT',
    ...Array(4).fill('INVALID_API_KEY'),
  ]);
  expect(await codeOf(await keyWith(), { ip: '198.51.100.1' })).toBe('OK');
});

test('with no ip an address rule refuses, and a wrong need is an error', async () => {
  const { keyscope, issue } = await openShop();
  const { key } = await issue({ allowedIps: ['192.0.2.1'] });
  expect([(await keyscope.verify(key)).code, (await keyscope.verify(key, { ip: '192.0.2.1' })).code]).toEqual(
    ['IP_NOT_ALLOWED', 'VALID'],
  );
  expect((await keyscope.verify(' ')).code).toBe('MISSING_API_KEY');
  for (const needs of [{ scope: ['a'] }, { cost: -1 }, { ip: 'nowhere' }, { anyScopes: [] }]) {
    await expect(keyscope.verify(key, needs)).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      input: Object.keys(needs)[0],
    });
  }
});

test('a verified signature repeats only for a plain query', async () => {
  const { admin, issue } = await openShop();
  const { key, signingSecret } = await issue({ requireSignature: true });
  const twice = async (body) => {
    const headers = await signRequest({ signingSecret, payload: body });
    const input = {
      key,
      signature: { timestamp: headers['X-Timestamp'], signature: headers['X-API-Signature'], body },
    };
    return [(await admin.verify(input)).value.code, (await admin.verify(input)).value.code];
  };
  expect(await twice('{"query":"{ a }"}')).toEqual(['VALID', 'VALID']);
  for (const body of ['{"query":"mutation { a }"}', '{"amount":5}'])
    expect(await twice(body)).toEqual(['VALID', 'REPLAYED_REQUEST']);
  expect((await admin.verify({ key })).value.code).toBe('SIGNATURE_REQUIRED');
});

test('a pause refuses everything except key management', async () => {
  const { admin, send, root, keyscope, codeOf } = await openShop();
  expect((await admin.pause(true)).value).toBe(true);
  expect(await send('{ hello currentApiKey { id } }', root)).toMatchObject({
    status: 503,
    code: 'ACCESS_PAUSED',
  });
  expect([await codeOf(undefined, {}, '{ catalogue }'), (await keyscope.verify(root.key)).code]).toEqual([
    'ACCESS_PAUSED',
    'ACCESS_PAUSED',
  ]);
  expect((await send('{ __typename apiAccessPaused }', root)).data.apiAccessPaused).toBe(true);
  expect((await keyscope.verify(root.key, { scopes: ['metrics:read'] })).code).toBe('VALID');
  await admin.pause(false);
  expect(await codeOf(root.key)).toBe('OK');
});

test('arbitrary bytes as a key, token, timestamp, nonce or forwarding header get a 4xx', async () => {
  const { send, issue } = await openShop({
    trustProxy: ['127.0.0.1'],
    sources: [{ header: 'X-API-Key' }, { scheme: 'Bearer' }, { cookie: 'k' }, { query: 'k' }],
  });
  const { key, apiKey } = await issue({ allowedIps: ['127.0.0.1'], rateLimits: [] });
  const bytes = fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 200 }).map((array) => Buffer.from(array).toString('latin1')),
    fc.string({ unit: fc.constantFrom(...'[]:.%/,"=; 0f1-'), minLength: 1 }),
  );
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const header = part({ alg: 'HS256', typ: 'keyscope+jwt', kid: apiKey.id });
  const signature = {
    'x-api-signature': 'a'.repeat(64),
    'x-timestamp': String(Math.floor(Date.now() / 1000)),
  };
  const property = fc.asyncProperty(bytes, fc.jsonValue(), async (text, json) => {
    const requests = [
      { key: text },
      { key: `${header}.${text}.${text}` },
      { key: `${part(json)}.${part(json)}.` },
      { headers: { authorization: `Bearer ey${text}` } },
      { headers: { cookie: `k=${text}` } },
      { url: `/graphql?k=${text}` },
      ...['x-timestamp', 'x-api-signature', 'x-nonce'].map((name) => ({
        key,
        headers: { ...signature, [name]: text },
      })),
      { key, headers: { 'x-forwarded-for': text } },
    ];
    for (const request of requests) expect([401, 403]).toContain((await send('{ hello }', request)).status);
  });
  await fc.assert(property, { seed: 11, numRuns: 250 });
});

test("a verdict shows a token's or a child's own rights, and not its record's", async () => {
  const { as, issue, keyscope, send, root } = await openShop();
  const parent = await issue({ ownerId: 'o', scopes: ['keys:write', 'orders:*'] });
  const { value: child } = await as(parent.key).create({ scopes: ['orders:*'] });
  const rights = { scopes: ['orders:read'], resources: [{ type: 'order', ids: ['1'] }] };
  const { token } = (await as(parent.key).createToken(rights)).value;
  const shown = async (key) =>
    (
      await send(
        `mutation { verifyApiKey(input: { key: "${key}" }) { apiKey { scopes resources { type ids } } } }`,
        root,
      )
    ).data.verifyApiKey.apiKey;
  expect(await shown(token)).toEqual(rights);
  expect(
    (await send('{ currentApiKey { unusedScopes usage { allowed } } }', { key: token })).data.currentApiKey,
  ).toEqual({ unusedScopes: [], usage: [] });
  await keyscope.keys.update(parent.apiKey.id, rights);
  expect(await shown(child.key)).toEqual(rights);
});

test('a request that offers HTTP/2 is still counted once under two guards', async () => {
  const { keyscope, keyWith } = await openShop();
  const request = requestFrom({ key: await keyWith(), headers: { upgrade: 'h2c' } });
  await keyscope.verifyRequest(request);
  expect((await keyscope.verifyRequest(request)).headers['x-ratelimit-remaining']).toBe('999');
});

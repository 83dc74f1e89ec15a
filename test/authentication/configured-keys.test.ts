import { expect, test, vi } from 'vitest';
import { openKeyscope } from '../support/library.js';
import { openShop } from '../support/shop.js';

const [first, second] = ['the-first-static-key-text', 'the-second-static-key-text'];
const order = (id) => `{ order(id: ${id}) }`;

test('each static key has its own name, rights and limit', async () => {
  const { codeOf, as } = await openShop({
    staticKeys: [
      { name: 'ci', key: first, scopes: ['orders:read'], resources: [{ type: 'order', ids: ['1'] }] },
      { name: 'monitor', key: second, rateLimits: [{ limit: 1, windowSeconds: 60 }] },
    ],
  });
  expect((await as(first).current()).value).toMatchObject({ id: 'static:ci', name: 'ci', lastUsedAt: null });
  expect([await codeOf(first, {}, order(1)), await codeOf(first, {}, order(2))]).toEqual(['OK', 'FORBIDDEN']);
  expect([await codeOf(second, {}, order(1)), await codeOf(second)]).toEqual(['FORBIDDEN', 'RATE_LIMITED']);
});

test('part of a configured key, or a list of them, is refused', async () => {
  const { codeOf } = await openShop({
    staticKeys: [
      { name: 'a', key: first },
      { name: 'b', key: second },
    ],
  });
  for (const text of [
    first.slice(0, -1),
    first.slice(1),
    `${first}x`,
    `${first};${second}`,
    `${first},${second}`,
    first.toUpperCase(),
  ]) {
    expect(await codeOf(text)).toBe('INVALID_API_KEY');
  }
});

test('a provider is asked again, and while it fails its keys get an outage', async () => {
  let provide = () => [{ name: 'a', key: first }];
  const rootKey = 'a-root-key-of-more-than-32-characters';
  const { codeOf, keyscope } = await openShop({
    rootKey,
    staticKeys: async () => provide(),
    staticKeysRefreshSeconds: 0.02,
  });
  expect(await codeOf(first)).toBe('OK');
  provide = () => Promise.reject(new Error(`cannot read ${first}`));
  await vi.waitFor(async () => expect(await codeOf(first)).toBe('SERVICE_UNAVAILABLE'), 10_000);
  expect(await codeOf(rootKey)).toBe('OK');
  provide = () => [{ name: 'a', key: second }];
  await vi.waitFor(
    async () => expect([await codeOf(first), await codeOf(second)]).toEqual(['INVALID_API_KEY', 'OK']),
    10_000,
  );
  expect(JSON.stringify(keyscope.logs)).not.toContain(first);
});

test("the host's validator accepts keys from its own store", async () => {
  const validateKey = vi.fn(
    async (key) => key === first && { id: '7', ownerId: 'acme', scopes: ['*'], claims: { plan: 'pro' } },
  );
  const { keyscope, codeOf, root, as } = await openShop({ validateKey });
  expect((await keyscope.verify(first)).auth).toMatchObject({
    key: { id: 'external:7' },
    ownerId: 'acme',
    claims: { plan: 'pro' },
  });
  expect([await codeOf(second), await codeOf(root.key)]).toEqual(['INVALID_API_KEY', 'OK']);
  expect(validateKey).not.toHaveBeenCalledWith(root.key);
  expect((await as(first).create()).code).toBe('FORBIDDEN');
});

test.each([
  ['throws', (key) => Promise.reject(new Error(`no such key ${key}`))],
  ['returns true', () => true],
  ['misspells a restriction', () => ({ scopes: ['*'], allowedIp: ['192.0.2.1'] })],
])('a validator that %s fails closed, with no step toward lockout', async (_, validateKey) => {
  const { codeOf, keyscope } = await openShop({ validateKey });
  for (const key of [first, second, 'c', 'd'])
    expect(await codeOf(key, { ip: '203.0.113.9' })).toBe('SERVICE_UNAVAILABLE');
  expect(JSON.stringify(keyscope.logs)).not.toContain(first);
});

test('hooks see success and failure, and can reshape a refusal', async () => {
  const seen = [];
  const { send, root } = await openShop({
    hooks: {
      onSuccess: (auth, request) => seen.push([auth.key.name, request.method]),
      onFailure: ({ code }) => seen.push([code]),
      formatRefusal: ({ code }) => ({
        status: 404,
        message: `No: ${code}`,
        headers: { 'X-Help': 'docs' },
        extensions: { ticket: 1 },
      }),
    },
  });
  await send('{ hello }', root);
  expect(await send('{ hello }', { key: 'wrong' })).toMatchObject({
    status: 404,
    headers: { 'x-help': 'docs' },
    errors: [{ message: 'No: INVALID_API_KEY', extensions: { code: 'INVALID_API_KEY', ticket: 1 } }],
  });
  expect(seen).toEqual([['Root key', 'POST'], ['INVALID_API_KEY']]);
});

test('a hook that throws, or turns a refusal into a success, fails closed', async () => {
  const fail = () => Promise.reject(new Error('broken'));
  for (const formatRefusal of [fail, () => ({ status: 200 }), () => ({ headers: { a: 'b\r\nc: d' } })]) {
    const { send, root } = await openShop({ hooks: { onSuccess: fail, onFailure: fail, formatRefusal } });
    expect([
      (await send('{ hello }', root)).status,
      (await send('{ hello }', { key: 'wrong' })).status,
    ]).toEqual([503, 401]);
  }
});

test.each([
  [{ mongo: 'mongodb://127.0.0.1' }, 'mongo: unknown name'],
  [{ mongodb: 'mongodb://127.0.0.1:1/x' }, 'secret: is required with MongoDB'],
  [{ secret: 'short' }, 'secret: must be at least 32 characters'],
  [{ rootKey: 'short' }, 'rootKey: must be at least 32 characters'],
  [{ redis: '127.0.0.1' }, 'redis: must be a redis:// URL'],
  [{ roles: { a: ['b c'] } }, 'roles.a.0: invalid scope'],
  [{ lockout: { atempts: 3 } }, 'lockout.atempts: unknown name'],
  [{ trustProxy: ['true'] }, 'trustProxy.0: must be an IP address'],
  [{ realm: 'a"b' }, 'realm: must be printable'],
  [{ onDenied: 'allow' }, 'onDenied: Invalid option'],
  [{ staticKeys: [{ name: 'a', key: 'short' }] }, 'staticKeys.0.key: must be at least 16 characters'],
  [
    {
      staticKeys: [
        { name: 'a', key: first },
        { name: 'b', key: first },
      ],
    },
    'a key of its own',
  ],
  [{ staticKeys: [{ name: 'a', key: first, requireSignature: true }] }, 'needs a signingSecret'],
])('the setting %j is refused by name', async (options, message) => {
  await expect(openKeyscope(options)).rejects.toMatchObject({
    code: 'INVALID_CONFIGURATION',
    message: expect.stringContaining(message),
  });
});

test('a validator that never answers is an outage', async () => {
  const { codeOf } = await openShop({ validateKey: () => new Promise(() => {}) });
  expect(await codeOf(first)).toBe('SERVICE_UNAVAILABLE');
});

import { createHash, createHmac } from 'node:crypto';
import { deriveToken } from 'keyscope/client';
import { describe, expect, test } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

async function openWithKey(options, settings) {
  const now = manualClock();
  const shop = await openShop({ ...options, now });
  const pair = await shop.issue({ scopes: ['orders:*'], ...settings });
  const derive = (claims) =>
    deriveToken({
      keyId: pair.apiKey.id,
      signingSecret: pair.signingSecret,
      now: new Date(now()),
      ...claims,
    });
  const read = (key, id = 1) => shop.codeOf(key, {}, `{ order(id: ${id}) }`);
  return { ...shop, now, pair, derive, read };
}

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);
  const open = (settings) => openWithKey(options(), settings);

  it('a token lasts 15 minutes, and is sent like a key', async () => {
    const { as, pair, now, read, codeOf } = await open();
    const { value } = await as(pair.key).createToken();
    expect(value.expiresAt).toBe(new Date(now() + 900_000).toISOString());
    now.advance(899);
    expect([
      await read(value.token),
      await codeOf(undefined, { headers: { authorization: `Bearer ${value.token}` } }),
    ]).toEqual(['OK', 'OK']);
    now.advance(1);
    expect(await read(value.token)).toBe('EXPIRED_API_KEY');
  });

  it("a token has what both its claims and its key's rights of the moment allow", async () => {
    const { derive, read, codeOf, admin, pair } = await open({
      resources: [{ type: 'order', ids: ['1', '2'] }],
    });
    const token = await derive({
      scopes: ['orders:read', 'billing'],
      resources: [{ type: 'order', ids: ['1', '3'] }],
      allowedIps: ['127.0.0.1'],
    });
    expect([await read(token, 1), await read(token, 2), await read(token, 3)]).toEqual([
      'OK',
      'FORBIDDEN',
      'FORBIDDEN',
    ]);
    expect(await codeOf(token, {}, 'mutation { cancel }')).toBe('FORBIDDEN');
    expect(await codeOf(token, { ip: '127.0.0.2' })).toBe('IP_NOT_ALLOWED');
    await admin.update(pair.apiKey.id, { scopes: [] });
    expect(await read(token)).toBe('FORBIDDEN');
  });

  it('a token is charged to its key, and needs no request signature', async () => {
    const { derive, codeOf } = await open({
      requireSignature: true,
      credits: { remaining: 1 },
      rateLimits: [{ limit: 2, windowSeconds: 600 }],
    });
    const free = '{ currentApiKey { id } }';
    const codes = [];
    for (const query of [undefined, undefined, free, free])
      codes.push(await codeOf(await derive(), {}, query));
    expect(codes).toEqual(['OK', 'CREDITS_EXHAUSTED', 'OK', 'RATE_LIMITED']);
  });

  it.each([
    ['revoked', 'REVOKED_API_KEY', (admin, id) => admin.revoke(id)],
    ['disabled', 'DISABLED_API_KEY', (admin, id) => admin.update(id, { enabled: false })],
    ['rotated', 'INVALID_API_KEY', (admin, id) => admin.rotate(id)],
    ['given a new signing secret', 'INVALID_API_KEY', (admin, id) => admin.rotateSigningSecret(id)],
    ['deleted', 'INVALID_API_KEY', (admin, id) => admin.delete(id)],
  ])('a token stops when its key is %s', async (_, code, stop) => {
    const { derive, read, admin, pair } = await open();
    const token = await derive();
    expect(await read(token)).toBe('OK');
    await stop(admin, pair.apiKey.id);
    expect(await read(token)).toBe(code);
  });

  it('one token is revoked by its own key or a manager, and by nobody else', async () => {
    const { derive, read, as, admin, pair, keyWith, issue } = await open();
    const [a, b, c] = [await derive(), await derive(), await derive()];
    await Promise.all([read(a), read(b)]);
    expect([(await as(pair.key).revokeToken(a)).value, (await admin.revokeToken(b)).value]).toEqual([
      true,
      true,
    ]);
    for (const key of [await keyWith('orders:*'), await keyWith('keys:write'), c])
      expect((await as(key).revokeToken(c)).code).toBe('FORBIDDEN');
    expect((await as((await issue({ ownerId: 'other', scopes: ['*'] })).key).revokeToken(c)).code).toBe(
      'BAD_USER_INPUT',
    );
    expect([await read(a), await read(b), await read(c)]).toEqual([
      'REVOKED_API_KEY',
      'REVOKED_API_KEY',
      'OK',
    ]);
  });

  it('a token of text in its grace ends with the grace', async () => {
    const { derive, read, admin, pair, now, as } = await open();
    const token = await derive();
    await admin.rotate(pair.apiKey.id, 60);
    expect(await read(token)).toBe('OK');
    expect((await as(pair.key).createToken()).value.expiresAt).toBe(new Date(now() + 60_000).toISOString());
    now.advance(60);
    expect(await read(token)).toBe('INVALID_API_KEY');
  });
});

test('a token neither manages keys nor makes tokens, and is shown only its own rights', async () => {
  const { derive, as } = await openWithKey(
    {},
    { scopes: ['*'], metadata: { plan: 'pro' }, resources: [{ type: 'order', ids: ['1', '2'] }] },
  );
  const token = as(await derive());
  for (const attempt of [
    token.create(),
    token.list(),
    token.events(),
    token.pause(true),
    token.createToken(),
  ]) {
    expect((await attempt).code).toBe('FORBIDDEN');
  }
  const resources = [{ type: 'order', ids: ['1'] }];
  const { value } = await as(await derive({ scopes: ['orders:read'], resources })).current();
  expect(value).toMatchObject({ scopes: ['orders:read'], resources, metadata: null });
});

test('createApiToken names its limits', async () => {
  const rootKey = 'a-static-root-key-with-no-signing-secret';
  const { admin, as } = await openShop({ rootKey });
  expect((await admin.createToken({ ttlSeconds: 365 * 86_400 + 1 })).message).toContain('365 days');
  const ids = Array.from({ length: 2000 }, (_, i) => String(i));
  expect((await admin.createToken({ resources: [{ type: 'order', ids }] })).message).toContain('8 KiB');
  expect((await as(rootKey).createToken()).message).toContain('Only a stored key');
});

test('a token that is not exactly right is refused', async () => {
  const { pair, root, now, codeOf } = await openWithKey();
  const iat = now() / 1000;
  const tokenKey = createHmac('sha256', pair.signingSecret).update('keyscope token v1').digest();
  const make = ({ header, claims, key = tokenKey, digest = 'sha256' } = {}) => {
    const parts = [
      { alg: 'HS256', typ: 'keyscope+jwt', kid: pair.apiKey.id, ...header },
      { iat, exp: iat + 60, ...claims },
    ];
    const text = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    return `${text}.${createHmac(digest, key).update(text).digest('base64url')}`;
  };
  expect(await codeOf(make())).toBe('OK');
  const wrong = [
    make({ header: { alg: 'none' } }).replace(/[^.]*$/, ''),
    make({ header: { alg: 'HS512' }, digest: 'sha512' }),
    make({ header: { kid: root.apiKey.id } }),
    make({ header: { kid: { $ne: null } } }),
    make({ header: { typ: 'JWT' } }),
    make({ claims: { exp: undefined } }),
    make({ claims: { exp: iat + 366 * 86_400 } }),
    make({ claims: { iat: iat + 86_400, exp: iat + 86_460 } }),
    make({ claims: { allowedFields: ['Query.order'] } }),
    make({ claims: { scopes: 'orders:read' } }),
    make({ key: createHash('sha256').update(pair.signingSecret).digest('hex') }),
    make({ key: pair.signingSecret }),
    `${make()}=`,
  ];
  expect(await Promise.all(wrong.map((token) => codeOf(token)))).toEqual(wrong.map(() => 'INVALID_API_KEY'));
});

import { graphql } from 'graphql';
import { describe, expect, test } from 'vitest';
import { openSqlite } from '../../src/storage/sqlite/open.js';
import { deployments, requestFrom } from '../support/library.js';
import { temporaryFolder } from '../support/servers.js';
import { openShop } from '../support/shop.js';

const within = {
  scopes: ['orders:read'],
  resources: [{ type: 'order', ids: ['1'] }],
  allowedFields: ['Mutation.*', 'Query.order'],
  allowedIps: ['127.0.0.0/24'],
  expiresAt: '2090-01-01T00:00:00Z',
};

test.each([
  ['scopes', { scopes: ['orders:*'] }],
  ['scopes', { roles: ['boss'] }],
  ['resources', { resources: [{ type: 'order', ids: ['1', '2'] }] }],
  ['resources', { resources: [{ type: 'order', ids: ['*'] }] }],
  ['resources', { resources: null }],
  ['allowedFields', { allowedFields: ['Query.*'] }],
  ['allowedFields', { allowedFields: [] }],
  ['allowedIps', { allowedIps: ['127.0.0.0/8'] }],
  ['allowedIps', { allowedIps: [] }],
  ['expiresAt', { expiresAt: '2091-01-01T00:00:00Z' }],
  ['expiresAt', { expiresAt: null }],
])('a key neither makes nor takes over one with more %s: %j', async (input, more) => {
  const { as, issue, admin } = await openShop({ roles: { boss: ['*'] } });
  const own = await issue({ ...within, scopes: ['keys:write', 'orders:read'] });
  const caller = as(own.key);
  const refused = { code: 'FORBIDDEN', input };
  const { value: weaker } = await caller.create(within);
  expect(await caller.create({ ...within, ...more })).toMatchObject(refused);
  expect(await caller.update(weaker.apiKey.id, more)).toMatchObject(refused);
  expect(await caller.update(own.apiKey.id, more)).toMatchObject(refused);

  const { apiKey } = await issue({ ...within, ...more, ownerId: 'o' });
  await issue({ ...within, ownerId: 'o' });
  const { id } = apiKey;
  const attempts = [
    caller.update(id, within),
    caller.rotate(id),
    caller.rotateSigningSecret(id),
    caller.revoke(id),
    caller.delete(id),
    caller.revokeOwner('o'),
  ];
  for (const attempt of attempts) expect(await attempt).toMatchObject(refused);
  expect((await admin.list({ filter: { ownerId: 'o', status: 'ACTIVE' } })).value.nodes).toHaveLength(2);
});

test('setting limits or credits needs keys:admin', async () => {
  const { as, keyWith, issue } = await openShop();
  const writer = as(await keyWith('keys:write'));
  const { id } = (await issue({ credits: { remaining: 1 } })).apiKey;
  const attempts = [
    writer.create({ rateLimits: [] }),
    writer.create({ credits: { remaining: 1 } }),
    writer.update(id, { credits: null }),
    writer.update(id, { rateLimits: null }),
    writer.adjustCredits(id, 1),
  ];
  for (const attempt of attempts) expect((await attempt).message).toContain('keys:admin');
  expect((await as(await keyWith('keys:*')).create({ rateLimits: [] })).code).toBeUndefined();
});

test("operator scopes do not count for an owner's key, even under *", async () => {
  const { as, issue, keyscope, send } = await openShop();
  const { key, apiKey } = await issue({ ownerId: 'o', scopes: ['*'] });
  const owner = as(key);
  for (const attempt of [
    owner.pause(true),
    owner.verify({ key }),
    owner.import([]),
    owner.update(apiKey.id, { rateLimits: [] }),
  ]) {
    expect((await attempt).code).toBe('FORBIDDEN');
  }
  expect((await keyscope.verify(key, { scopes: ['metrics:read'] })).code).toBe('FORBIDDEN');
  const { data } = await send('{ currentApiKeyAccess { managementScopes } }', { key });
  expect(data.currentApiKeyAccess.managementScopes).toEqual(['keys:read', 'keys:write', 'audit:read']);
});

test('text in its grace cannot rotate its own key and so outlast it', async () => {
  const { as, issue } = await openShop();
  const old = await issue({ ownerId: 'o', scopes: ['keys:write'] });
  const { id } = old.apiKey;
  const { value: next } = await as(old.key).rotate(id, 600);
  expect([(await as(old.key).rotate(id)).code, (await as(old.key).rotateSigningSecret(id)).code]).toEqual([
    'FORBIDDEN',
    'FORBIDDEN',
  ]);
  expect((await as(next.key).rotate(id)).code).toBeUndefined();
});

test.each([
  ['narrowed', (keys, id) => keys.update(id, { scopes: ['keys:write'] })],
  ['left without keys:write', (keys, id) => keys.update(id, { scopes: ['orders:read'] })],
  ['rotated', (keys, id) => keys.rotate(id)],
  ['disabled', (keys, id) => keys.update(id, { enabled: false })],
])('a request that was admitted before its key was %s cannot write the old rights', async (_, change) => {
  const { keyscope, schema, issue } = await openShop();
  const { key, apiKey } = await issue({ scopes: ['keys:write', 'orders:read'] });
  const contextValue = await keyscope.context(requestFrom({ key }));
  await change(keyscope.keys, apiKey.id);
  for (const field of [
    `updateApiKey(id: "${apiKey.id}", input: { scopes: ["orders:read"] })`,
    'createApiKey(input: { name: "a", scopes: ["orders:read"] })',
  ]) {
    const { errors } = await graphql({
      schema,
      contextValue,
      source: `mutation { ${field} { __typename } }`,
    });
    expect(errors[0].extensions.code).toBe('FORBIDDEN');
  }
});

describe.each(deployments)("an owner's key on $name", ({ available, options }) => {
  const it = test.skipIf(!available);

  async function open(settings) {
    const shop = await openShop(options());
    const parent = await shop.issue({
      ownerId: 'acme',
      scopes: ['keys:*', 'audit:read', 'orders:*'],
      ...settings,
    });
    const owner = shop.as(parent.key);
    const child = async (input) => (await owner.create({ scopes: ['orders:read'], ...input })).value;
    return { ...shop, parent, owner, child };
  }

  it("sees only that owner's keys and events", async () => {
    const { owner, issue, parent, root } = await open();
    const other = await issue({ ownerId: 'other' });
    expect((await owner.list()).value.nodes.map(({ id }) => id)).toEqual([parent.apiKey.id]);
    expect((await owner.list({ filter: { ownerId: 'other' } })).value.nodes).toEqual([]);
    expect((await owner.events()).value.nodes.map(({ keyId }) => keyId)).toEqual([parent.apiKey.id]);
    expect((await owner.revokeOwner('other')).value).toBe(0);
    for (const { id } of [other.apiKey, root.apiKey]) {
      expect(await owner.get(id)).toEqual(await owner.get('unknown'));
      expect(await owner.revoke(id)).toEqual(await owner.revoke('unknown'));
      expect((await owner.events({ filter: { keyId: id } })).value.nodes).toEqual([]);
    }
  });

  it('changes only itself and its children', async () => {
    const { owner, issue, child, parent } = await open();
    const sibling = await issue({ ownerId: 'acme' });
    expect((await owner.rotate(sibling.apiKey.id)).code).toBe('FORBIDDEN');
    expect((await owner.rotate((await child()).apiKey.id)).code).toBeUndefined();
    expect((await owner.update(parent.apiKey.id, { name: 'mine' })).value.name).toBe('mine');
  });

  it('makes children of the same owner and environment, which cannot write keys', async () => {
    const { owner, child, parent, as, admin } = await open();
    const made = await child({ scopes: ['keys:*'] });
    expect(made.apiKey).toMatchObject({ ownerId: 'acme', parentId: parent.apiKey.id });
    expect((await as(made.key).create()).code).toBe('FORBIDDEN');
    for (const input of [
      { ownerId: 'other' },
      { environment: 'test' },
      { scopes: ['keys:write'] },
      { rateLimits: [] },
    ]) {
      expect((await owner.create(input)).code).toBe('FORBIDDEN');
    }
    expect((await admin.update(made.apiKey.id, { rateLimits: [] })).code).toBe('BAD_USER_INPUT');
  });

  it('pays for its children', async () => {
    const { child, codeOf, parent, admin } = await open({
      credits: { remaining: 2 },
      rateLimits: [{ limit: 5, windowSeconds: 600 }],
    });
    const [a, b] = [await child(), await child()];
    const codes = [];
    for (const { key } of [a, b, a]) codes.push(await codeOf(key));
    codes.push(await codeOf(b.key, {}, '{ currentApiKey { id } }'), await codeOf(parent.key));
    expect(codes).toEqual(['OK', 'OK', 'CREDITS_EXHAUSTED', 'OK', 'RATE_LIMITED']);
    expect((await admin.get(a.apiKey.id)).value).toMatchObject({
      credits: { remaining: 0 },
      rateLimits: [{ limit: 5 }],
    });
  });

  it('gives its children no more than its rights of the moment, and can still stop them', async () => {
    const { child, codeOf, parent, admin, owner } = await open();
    const { key, apiKey } = await child();
    const read = () => codeOf(key, {}, '{ order(id: 1) }');
    expect(await read()).toBe('OK');
    await admin.update(parent.apiKey.id, { scopes: ['keys:write'] });
    expect(await read()).toBe('FORBIDDEN');
    expect((await owner.update(apiKey.id, { scopes: ['orders:*'] })).code).toBe('FORBIDDEN');
    expect((await owner.update(apiKey.id, { enabled: false })).value.status).toBe('DISABLED');
  });

  it.each([
    ['disabled', 'DISABLED_API_KEY', 'ACTIVE', (admin, id) => admin.update(id, { enabled: false })],
    ['revoked', 'REVOKED_API_KEY', 'REVOKED', (admin, id) => admin.revoke(id)],
    ['deleted', 'REVOKED_API_KEY', 'REVOKED', (admin, id) => admin.delete(id)],
  ])('stops its children when it is %s', async (_, code, status, stop) => {
    const { child, codeOf, parent, admin } = await open();
    const { key, apiKey } = await child();
    expect(await codeOf(key)).toBe('OK');
    await stop(admin, parent.apiKey.id);
    expect([await codeOf(key), (await admin.get(apiKey.id)).value.status]).toEqual([code, status]);
  });
});

test('a key has at most 1,000 children', async () => {
  const { as, issue } = await openShop();
  const owner = as((await issue({ ownerId: 'o', scopes: ['keys:write'] })).key);
  expect((await owner.createMany(Array(1000).fill({ name: 'a' }))).value).toHaveLength(1000);
  expect(await owner.create()).toMatchObject({
    code: 'CONFLICT',
    message: expect.stringContaining('1,000 children'),
  });
});

test('a child whose parent vanished before it could be marked is refused', async () => {
  const dataDir = temporaryFolder();
  const { as, issue, codeOf } = await openShop({ dataDir });
  const parent = await issue({ ownerId: 'o', scopes: ['keys:write'] });
  const { value: child } = await as(parent.key).create();
  const store = await openSqlite(dataDir);
  expect(await store.keys.remove(parent.apiKey.id, 1)).toBe(true);
  await store.close();
  expect(await codeOf(child.key)).toBe('REVOKED_API_KEY');
});

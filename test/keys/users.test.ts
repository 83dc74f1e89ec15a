import { describe, expect, it } from 'vitest';
import { deployments, openApi } from '../support/library.js';
import { manageAs } from '../support/management.js';

const limitOf = (limit) => [{ limit, windowSeconds: 600 }];
const ann = { id: 'ann', ownerId: 'acme', scopes: ['orders:*', 'keys:read', 'keys:write', 'audit:read'] };
const users = { ann, bob: { ...ann, id: 'bob' }, rival: { ...ann, id: 'ann', ownerId: 'rival' } };

describe.each(deployments)('on $name', ({ available, options }) => {
  const test = it.skipIf(!available);
  async function open(more) {
    const api = await openApi({
      ...options(),
      typeDefs: 'type Query { hello: Int @auth, export: Int @auth @rateLimit(limit: 1, windowSeconds: 600) }',
      identify: ({ headers }) => users[headers.cookie],
      ...more,
    });
    return { ...api, ...api.keyscope, signIn: (cookie) => manageAs(api, undefined, { headers: { cookie } }) };
  }

  test("a user's key is the owner's, records them, and outlives their session", async () => {
    const { signIn, keys, verify } = await open();

    const { key, apiKey } = (await signIn('ann').create({ scopes: ['orders:read'] })).value;
    await signIn('bob').create({});

    expect((await verify(key)).auth).toMatchObject({ kind: 'key', userId: null, ownerId: 'acme' });
    const { nodes } = await keys.list({ filter: { createdBy: 'ann' } });
    expect(nodes).toMatchObject([{ id: apiKey.id, ownerId: 'acme', parentId: null, createdBy: 'ann' }]);
    expect((await keys.as(users.rival).list({ filter: { createdBy: 'ann' } })).nodes).toEqual([]);
    await signIn('bob').revoke(apiKey.id);
    expect((await keys.events({ filter: { keyId: apiKey.id } })).nodes).toMatchObject([
      { type: 'key.revoked', actorUserId: 'bob', actorKeyId: null },
      { type: 'key.created', actorUserId: 'ann', actorKeyId: null },
    ]);
  });

  test('a user makes no stronger key, no budget and no key of another owner, by either way in', async () => {
    const { signIn, keys } = await open();
    const inputs = [
      { scopes: ['*'] },
      { scopes: ['billing:read'] },
      { ownerId: 'rival' },
      { rateLimits: [] },
      { credits: { remaining: 5 } },
    ];

    for (const input of inputs) {
      expect((await signIn('ann').create(input)).code).toBe('FORBIDDEN');
      await expect(keys.as(ann).create({ name: 'a', ...input })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    }
    const owned = await keys
      .as({ ...ann, scopes: ['*'] })
      .create({ name: 'a', ownerId: null, scopes: ['*'] });
    expect(owned.apiKey.ownerId).toBe('acme');
    await expect(keys.as({ ...ann, scopes: ['*'] }).import([])).rejects.toThrow('needs the scope keys:admin');
    await expect(keys.update(owned.apiKey.id, { rateLimits: [] })).rejects.toThrow("charged to its owner's");
  });

  test("a user manages any of the owner's keys that is no stronger, and sees no other owner's", async () => {
    const { issue, keys } = await open();
    const [weak, strong] = [
      await issue({ ownerId: 'acme' }),
      await issue({ ownerId: 'acme', scopes: ['*'] }),
    ];
    const mine = keys.as(ann);

    expect((await mine.rotate(weak.apiKey.id)).key).not.toBe(weak.key);
    await expect(mine.rotate(strong.apiKey.id)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    await expect(mine.update(weak.apiKey.id, { scopes: ['*'] })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    for (const { apiKey } of [await issue({ ownerId: 'rival' }), await issue()]) {
      expect(await mine.get(apiKey.id)).toBeNull();
      await expect(mine.revoke(apiKey.id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
    expect((await mine.list()).nodes).toHaveLength(2);
  });

  test('keys.as needs the scopes that the management API needs, and a whole user', async () => {
    const { issue, keys } = await open();
    const { id } = (await issue({ ownerId: 'acme' })).apiKey;
    const guest = keys.as({ ...ann, scopes: [] });

    for (const [method, ...args] of [
      ['create', { name: 'a' }],
      ['createMany', [{ name: 'a' }]],
      ['list'],
      ['events'],
      ['update', id, {}],
      ['adjustCredits', id, 1],
      ['revokeByOwner', 'acme'],
      ...[
        'get',
        'usage',
        'unusedScopes',
        'rotate',
        'rotateSigningSecret',
        'endGrace',
        'revoke',
        'delete',
      ].map((name) => [name, id]),
    ])
      await expect(guest[method](...args), method).rejects.toMatchObject({ code: 'FORBIDDEN' });
    expect(() => keys.as({ id: 'ann', scopes: ['*'] })).toThrow('user.ownerId: must be given');
    expect(() => keys.as(undefined)).toThrow('user: Invalid input');
  });

  test("more keys give an owner's users no more calls, and no more of a field", async () => {
    const { keys, send, issue, signIn, ...api } = await open({ defaultRateLimits: limitOf(4) });
    const made = [await signIn('ann').create({ scopes: ['keys:write'] }), await signIn('bob').create({})];
    const [first, second] = made.map(({ value }) => value.key);
    const child = (await manageAs({ ...api, send }, first).create({})).value.key;
    const statuses = async (query, texts) => {
      const found = [];
      for (const key of texts) found.push((await send(query, { key })).status);
      return found;
    };

    expect(await statuses('{ export }', [first, second, child])).toEqual([200, 429, 429]);
    expect(await statuses('{ hello }', [second, child, first, second])).toEqual([200, 200, 429, 429]);
    const others = [
      (await issue({ ownerId: 'acme' })).key,
      (await keys.as(users.rival).create({ name: 'a' })).key,
    ];
    expect(await statuses('{ export }', others)).toEqual([200, 200]);
  });

  test('users take an owner to 1,000 keys where its plan names no limit', async () => {
    const { keys, issue } = await open();
    await keys.createMany(Array(999).fill({ name: 'a', ownerId: 'acme' }));

    await keys.as(ann).create({ name: 'last' });

    await expect(keys.as(ann).create({ name: 'a' })).rejects.toThrow('The limit is 1,000 keys an owner');
    await issue({ ownerId: 'acme' });
  });

  test("staff make the operator's keys, and customers' keys with budgets of their own", async () => {
    const { keys } = await open();
    const staff = keys.as({ id: 'sam', ownerId: null, scopes: ['keys:*'] });

    expect((await staff.create({ name: 'a' })).apiKey).toMatchObject({ ownerId: null, createdBy: 'sam' });
    const { apiKey } = await staff.create({ name: 'a', ownerId: 'acme', rateLimits: limitOf(9) });
    expect(apiKey).toMatchObject({ ownerId: 'acme', createdBy: 'sam', rateLimits: limitOf(9) });
    await expect(staff.create({ name: 'a', scopes: ['orders:read'] })).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
  });
});

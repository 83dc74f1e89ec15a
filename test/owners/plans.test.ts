import { describe, expect, it } from 'vitest';
import { deployments, manualClock, openApi, openKeyscope } from '../support/library.js';
import { manageAs } from '../support/management.js';

const limitOf = (limit) => [{ limit, windowSeconds: 600 }];
const plans = {
  free: { scopes: ['orders:read'], rateLimits: limitOf(3), maxKeys: 2 },
  pro: { scopes: ['orders:*'], rateLimits: limitOf(5) },
  unlimited: { rateLimits: [] },
  plain: {},
};
const typeDefs = `type Query {
  read: Int @auth(scopes: ["orders:read"])
  write: Int @auth(scopes: ["orders:write"])
  other: Int @auth(scopes: ["billing:read"])
}`;
const resolvers = { Query: { read: () => 1, write: () => 1, other: () => 1 } };

describe.each(deployments)('on $name', ({ available, options }) => {
  const test = it.skipIf(!available);
  async function open(more = {}) {
    const api = await openApi({ ...options(), typeDefs, resolvers, plans, defaultPlan: 'free', ...more });
    const codes = async (keys) => {
      const found = [];
      for (const key of keys) found.push((await api.keyscope.verify(key)).code);
      return found;
    };
    const issue = (settings) => api.issue({ ownerId: 'acme', scopes: ['*'], ...settings });
    return { ...api, ...api.keyscope, codes, issue };
  }
  const [ok, limited] = ['VALID', 'RATE_LIMITED'];

  test("an owner's keys, children and tokens share its limit, and other owners do not", async () => {
    const api = await open({ defaultPlan: 'pro' });
    const [first, other] = [await api.issue(), await api.issue({ ownerId: 'other' })];
    const child = (await manageAs(api, first.key).create({})).value.key;
    const token = (await manageAs(api, first.key).createToken({})).value.token;
    const second = await api.issue();

    const codes = await api.codes([child, token, second.key, first.key, child, other.key]);

    expect(codes).toEqual([ok, ok, ok, limited, limited, ok]);
    expect((await api.send('{ read }', { key: second.key })).headers).toMatchObject({
      'x-ratelimit-limit': '5',
      'x-ratelimit-remaining': '0',
      'retry-after': expect.any(String),
    });
  });

  test("a key's own limit holds beside its owner's, and a refusal by one takes nothing from the other", async () => {
    const api = await open();
    const [tight, loose] = [
      await api.issue({ rateLimits: limitOf(1) }),
      await api.issue({ rateLimits: limitOf(3) }),
    ];

    expect(await api.codes([tight.key, tight.key, tight.key])).toEqual([ok, limited, limited]);
    expect(await api.codes([loose.key, loose.key, loose.key])).toEqual([ok, ok, limited]);
    await api.owners.update('acme', { plan: 'unlimited' });
    expect(await api.codes([loose.key, loose.key])).toEqual([ok, limited]);
  });

  test("the owner's limits take the place of the default ones, and its own beat its plan's", async () => {
    const api = await open({ defaultRateLimits: limitOf(1), defaultPlan: 'plain' });
    const { key, apiKey } = await api.issue();
    expect(apiKey.rateLimits).toEqual(limitOf(1));
    expect(await api.codes([key, key])).toEqual([ok, limited]);

    await api.owners.update('acme', { plan: 'pro', rateLimits: limitOf(2) });

    expect((await api.keys.get(apiKey.id)).rateLimits).toEqual([]);
    expect(await api.codes([key, key, key])).toEqual([ok, ok, limited]);
    expect(await api.owners.update('acme', { rateLimits: null })).toMatchObject({
      rateLimits: limitOf(5),
      ownSettings: ['plan'],
    });
    expect(await api.codes([key, key, key, key])).toEqual([ok, ok, ok, limited]);
  });

  test("a plan's scopes are a ceiling that moves at once, and leaves management alone", async () => {
    const api = await open({ plans: { ...plans, free: { scopes: ['orders:read'] } } });
    const { key, apiKey } = await api.issue();
    const seen = async () => (await api.send('{ read write other }', { key })).data;

    expect(await seen()).toEqual({ read: 1, write: null, other: null });
    const narrow = await api.issue({ scopes: ['orders:*'] });
    const blamesPlan = async (field) =>
      (await api.send(`{ ${field} }`, narrow)).errors[0].message.includes('plan');
    expect([await blamesPlan('write'), await blamesPlan('other')]).toEqual([true, false]);
    await api.owners.update('acme', { plan: 'pro' });
    expect(await seen()).toEqual({ read: 1, write: 1, other: null });
    await api.owners.update('acme', { plan: null });
    expect(await seen()).toEqual({ read: 1, write: null, other: null });

    const { auth } = await api.verify(key);
    expect(auth.scopes).toEqual(['orders:read', 'keys:read', 'keys:write', 'audit:read']);
    expect([auth.hasScope('orders:write'), auth.hasScope('keys:admin')]).toEqual([false, false]);
    const child = (await manageAs(api, key).create({ scopes: ['orders:*'] })).value.key;
    expect((await api.verify(child)).auth.scopes).toEqual(['orders:read']);
    expect((await manageAs(api, key).revoke(apiKey.id)).value.status).toBe('REVOKED');
  });

  test('a suspension stops stored, static and validated keys, and no other owner', async () => {
    const api = await open({
      defaultPlan: undefined,
      staticKeys: [{ name: 'a', key: 'a-static-key-of-acme', ownerId: 'acme' }],
      validateKey: (key) => key === 'legacy' && { ownerId: 'acme' },
    });
    const keys = [
      (await api.issue()).key,
      'a-static-key-of-acme',
      'legacy',
      (await api.issue({ ownerId: 'b' })).key,
    ];
    expect(await api.codes(keys)).toEqual([ok, ok, ok, ok]);

    await api.owners.update('acme', { enabled: false });
    const stopped = 'DISABLED_API_KEY';
    expect(await api.codes([...keys, ...keys])).toEqual([
      stopped,
      stopped,
      stopped,
      ok,
      stopped,
      stopped,
      stopped,
      ok,
    ]);

    await api.owners.update('acme', { enabled: true });
    expect(await api.codes(keys)).toEqual([ok, ok, ok, ok]);
  });

  test('an owner whose plan has left the configuration is refused, and gets no keys', async () => {
    const store = options();
    const before = await openKeyscope({ ...store, plans });
    const { key } = await before.keys.create({ name: 'a', ownerId: 'acme' });
    await before.owners.update('acme', { plan: 'pro' });

    const after = await openKeyscope({ ...store, plans: { free: {} }, defaultPlan: 'free' });

    expect(await after.verify(key)).toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringContaining('no longer offered'),
    });
    expect(after.logs).toContainEqual(
      expect.objectContaining({ level: 'error', error: 'plans has no "pro"' }),
    );
    await expect(after.keys.create({ name: 'b', ownerId: 'acme' })).rejects.toThrow(
      /"pro", is no longer offered/,
    );
    await after.owners.update('acme', { plan: null });
    expect((await after.verify(key)).code).toBe(ok);
  });

  test('maxKeys counts what is neither revoked nor expired, whoever adds it and however', async () => {
    const now = manualClock();
    const api = await open({ now });
    const full = { code: 'CONFLICT', message: expect.stringContaining('"free" allows 2 keys') };
    const expiring = await api.issue({ expiresAt: new Date(now() + 1000) });
    const { key, apiKey } = await api.issue();
    await api.keys.update(expiring.apiKey.id, { enabled: false });

    await expect(api.issue()).rejects.toMatchObject(full);
    expect(await manageAs(api, key).create({})).toMatchObject(full);
    const report = await api.keys.import([
      { key: 'a-key-from-elsewhere', settings: { name: 'a', ownerId: 'acme' } },
    ]);
    expect(report).toMatchObject({ imported: 0, problems: [{ index: 0, message: full.message }] });

    now.advance(2);
    const both = ['a', 'b'].map((name) => ({ name, ownerId: 'acme' }));
    await expect(api.keys.createMany(both)).rejects.toMatchObject(full);
    await api.issue();
    await expect(api.keys.update(expiring.apiKey.id, { expiresAt: null })).rejects.toMatchObject(full);
    await api.keys.revoke(apiKey.id);
    await api.keys.update(expiring.apiKey.id, { expiresAt: null });
    expect(await api.owners.get('acme')).toMatchObject({ activeKeys: 2, maxKeys: 2 });
  });

  test("a key can stop keys when its owner's limit is used up", async () => {
    const api = await open();
    const [manager, leaked] = [await api.issue(), await api.issue()];
    await api.codes([leaked.key, leaked.key, leaked.key]);

    expect((await api.send('{ read }', { key: manager.key })).code).toBe(limited);
    const { data } = await api.send('{ apiKeyOwner { remainingCalls } }', { key: manager.key });
    expect(data).toEqual({ apiKeyOwner: { remainingCalls: 0 } });
  });

  test('reading what is left of a limit uses none of it', async () => {
    const api = await open();
    const [{ key }, root] = [await api.issue(), await api.keyWith('*')];
    const left = async () =>
      (await api.send('{ apiKeyOwner(id: "acme") { remainingCalls } }', { key: root })).data.apiKeyOwner
        .remainingCalls;

    expect([await left(), await left()]).toEqual([3, 3]);
    await api.codes([key]);
    expect(await left()).toBe(2);
  });

  test("changing an owner needs keys:admin, which no owner's key has, and is audited", async () => {
    const api = await open({ defaultPlan: 'plain' });
    const change = (key, input = '{ plan: "pro", metadata: { a: 1 } }') =>
      api.send(`mutation { updateApiKeyOwner(id: "acme", input: ${input}) { plan activeKeys } }`, { key });
    const admin = await api.issue({ ownerId: null, scopes: ['keys:admin'] });

    expect((await change((await api.issue()).key)).code).toBe('FORBIDDEN');
    expect((await change(await api.keyWith('keys:write'))).code).toBe('FORBIDDEN');
    expect((await change(admin.key, '{ plan: "constructor" }')).errors[0].message).toMatch(
      /^plan: .*no such plan/,
    );
    expect((await change(admin.key, '{}')).data.updateApiKeyOwner).toEqual({ plan: 'plain', activeKeys: 1 });
    expect((await change(admin.key)).data.updateApiKeyOwner.plan).toBe('pro');

    const [event] = (await api.keys.events({ filter: { ownerId: 'acme', type: 'owner.updated' } })).nodes;
    expect(event).toMatchObject({ ownerId: 'acme', keyId: null, actorKeyId: admin.apiKey.id });
    expect(event.details).toEqual({
      before: { plan: null, metadata: null },
      after: { plan: 'pro', metadata: '(set)' },
    });
  });
});

it.each([
  [{ defaultPlan: 'gold' }, 'defaultPlan: must be one of plans'],
  [{ defaultPlan: 'toString' }, 'defaultPlan: must be one of plans'],
  [{ plans: { a: { maxkeys: 1 } } }, 'plans.a.maxkeys: unknown name'],
  [{ plans: { a: { credits: { refillAmount: 5 } } } }, 'plans.a.credits.refillInterval'],
])('the options %j stop the start', async (options, message) => {
  await expect(openKeyscope(options)).rejects.toThrow(message);
});

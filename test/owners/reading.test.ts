import { describe, expect, it } from 'vitest';
import { deployments, openApi } from '../support/library.js';

describe.each(deployments)('on $name', ({ available, options }) => {
  const test = it.skipIf(!available);
  async function open(more) {
    const api = await openApi({ ...options(), plans: { free: {}, pro: {} }, defaultPlan: 'free', ...more });
    const idsOf = async (filter, first = 2) => {
      const ids = [];
      for (let after, hasNextPage = true; hasNextPage;) {
        const page = await api.keyscope.owners.list({ filter, first, after });
        ids.push(...page.nodes.map(({ id }) => id));
        ({ hasNextPage, endCursor: after } = page.pageInfo);
      }
      return ids;
    };
    return { ...api, ...api.keyscope, idsOf };
  }

  test('owners with keys and owners with settings are one list, whatever their ids hold', async () => {
    const { keys, owners, idsOf } = await open();
    const withKeys = ['$ne', 'a', 'a', 'a%', 'ab', '{x}', '\uffff', '😀'];
    await keys.createMany([...withKeys, null].map((ownerId) => ({ name: 'a', ownerId })));
    await owners.update('a', { plan: 'pro' });
    await owners.update('aa', { name: 'Zebra Ltd' });
    await owners.update('z', { plan: 'pro', name: 'Acme' });

    expect(await idsOf()).toEqual(['$ne', 'a', 'a%', 'aa', 'ab', 'z', '{x}', '\uffff', '😀']);
    expect(await idsOf({ plan: 'pro' })).toEqual(['a', 'z']);
    expect(await idsOf({ plan: 'free' })).toEqual(['$ne', 'a%', 'aa', 'ab', '{x}', '\uffff', '😀']);
    expect(await idsOf({ search: 'a' })).toEqual(['a', 'a%', 'aa', 'ab', 'z']);
    expect(await idsOf({ search: 'a%' })).toEqual(['a%']);
    expect(await idsOf({ search: 'ZEB', plan: 'free' })).toEqual(['aa']);
    expect(await owners.get('a')).toMatchObject({ plan: 'pro', activeKeys: 2 });
    expect(await owners.get('ab')).toMatchObject({ plan: 'free', enabled: true, activeKeys: 1 });
    expect([await owners.get('$'), await owners.get('nobody')]).toEqual([null, null]);
  });

  test('an owner with many keys hides no owner behind it', async () => {
    const { keys, idsOf } = await open();
    await keys.createMany([...Array(600).fill('a'), 'b', 'c'].map((ownerId) => ({ name: 'a', ownerId })));

    expect(await idsOf({}, 50)).toEqual(['a', 'b', 'c']);
  });

  test("an owner's key reads its own owner and no other", async () => {
    const { issue, send, keyWith } = await open();
    const { key } = await issue({ ownerId: 'acme', scopes: ['keys:read', 'audit:read'] });
    await issue({ ownerId: 'rival' });

    const { data } = await send(
      `{ own: apiKeyOwner { id } other: apiKeyOwner(id: "rival") { id }
         all: apiKeyOwners { nodes { id } } found: apiKeyOwners(filter: { search: "riv" }) { nodes { id } }
         apiKeyEvents(filter: { ownerId: "rival" }) { nodes { id } } apiKeys(filter: { ownerId: "rival" }) { nodes { id } } }`,
      { key },
    );

    const none = { nodes: [] };
    const own = { id: 'acme' };
    expect(data).toEqual({
      own,
      other: null,
      all: { nodes: [own] },
      found: none,
      apiKeyEvents: none,
      apiKeys: none,
    });
    expect((await send('{ apiKeyOwner { id } }', { key: await keyWith('*') })).code).toBe('BAD_USER_INPUT');
    expect((await send('{ apiKeyOwner { id } }', { key: (await issue({ ownerId: 'acme' })).key })).code).toBe(
      'FORBIDDEN',
    );
  });

  test("an owner's usage is that of all its keys, and deleting them erases none", async () => {
    const staticKeys = [{ name: 'a', key: 'a-static-key-of-acme', ownerId: 'acme' }];
    const { issue, verify, keys, owners, idsOf } = await open({ staticKeys });
    const [first, second] = [await issue({ ownerId: 'acme' }), await issue({ ownerId: 'acme' })];
    await verify(first.key);
    await keys.usage(first.apiKey.id);
    for (const key of [first.key, second.key, 'a-static-key-of-acme']) await verify(key);
    await verify(second.key, { scopes: ['other'] });
    await verify((await issue({ ownerId: 'rival' })).key);

    for (const { apiKey } of [first, second]) await keys.delete(apiKey.id);

    const usage = await owners.usage('acme');
    const sum = (name) => usage.reduce((total, hour) => total + hour[name], 0);
    expect([sum('allowed'), sum('denied')]).toEqual([4, 1]);
    expect(await owners.get('acme')).toMatchObject({ activeKeys: 0 });
    expect(await idsOf()).toEqual(['acme', 'rival']);
  });
});

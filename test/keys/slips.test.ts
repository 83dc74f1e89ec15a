import { hash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  async function open(more) {
    const now = manualClock();
    const shop = await openShop({ now, ...options(), ...more });
    const run = async (query, key = shop.root.key) => {
      const { data, code } = await shop.send(query, { key });
      return code ?? Object.values(data)[0];
    };
    return { ...shop, now, run };
  }

  it('an update with ifRevision changes nothing of a key that has changed since', async () => {
    const { run, issue, codeOf, keyscope } = await open();
    const { key, apiKey } = await issue({ scopes: ['a', 'b'], credits: { remaining: 9 } });
    const update = (scopes) =>
      run(
        `mutation { updateApiKey(id: "${apiKey.id}", ifRevision: ${apiKey.revision}, input: { scopes: ["${scopes}"] }) { revision } }`,
      );
    await codeOf(key);
    const results = await Promise.all([update('a'), update('b')]);
    expect(results).toEqual(expect.arrayContaining([{ revision: apiKey.revision + 1 }, 'CONFLICT']));
    expect((await keyscope.keys.get(apiKey.id)).scopes).toEqual([results[0] === 'CONFLICT' ? 'b' : 'a']);
  });

  it('a new refill keeps the balance of a key that is in use', async () => {
    const { admin, issue, codeOf, keyscope } = await open();
    const { key, apiKey } = await issue({
      credits: { remaining: 100, refillAmount: 100, refillInterval: 'DAY' },
    });
    const refill = { refillAmount: 500, refillInterval: 'MONTH' };
    const calls = Array.from({ length: 20 }, () => codeOf(key));
    await Promise.all([...calls, admin.update(apiKey.id, { credits: refill })]);
    expect((await keyscope.keys.get(apiKey.id)).credits).toEqual({ remaining: 80, ...refill });
    expect((await admin.update(apiKey.id, { credits: {} })).value.credits).toEqual({
      remaining: 80,
      refillAmount: null,
      refillInterval: null,
    });
  });

  it('a refill that has fallen due is not lost to a new one', async () => {
    const { admin, issue, now } = await open();
    const { apiKey } = await issue({ credits: { remaining: 1, refillAmount: 100, refillInterval: 'DAY' } });
    now.advance(86_400);
    const { value } = await admin.update(apiKey.id, { credits: { refillAmount: 5, refillInterval: 'DAY' } });
    expect(value.credits.remaining).toBe(100);
  });

  it('a refill needs a balance, and keys:admin', async () => {
    const { admin, as, issue } = await open();
    const credits = { refillAmount: 5, refillInterval: 'DAY' };
    const own = await issue({ ownerId: 'ann', scopes: ['*'], credits: { remaining: 1 } });
    expect((await admin.create({ credits })).input).toBe('credits.remaining');
    expect((await admin.update((await issue()).apiKey.id, { credits })).input).toBe('credits.remaining');
    expect((await as(own.key).update(own.apiKey.id, { credits })).code).toBe('FORBIDDEN');
  });

  it('a grace is shown until it ends, and can be ended', async () => {
    const { run, issue, codeOf, keyscope, now, as, keyWith } = await open();
    const old = await issue({ scopes: ['orders:read'] });
    const { id } = old.apiKey;
    const { token } = (await as(old.key).createToken({})).value;
    const { key, apiKey } = await keyscope.keys.rotate(id, { graceSeconds: 60 });
    expect([old.apiKey.graceEndsAt, apiKey.graceEndsAt]).toEqual([null, new Date(now() + 60_000)]);
    const end = `mutation { endApiKeyGrace(id: "${id}") { graceEndsAt } }`;
    const stranger = (await issue({ ownerId: 'bob', scopes: ['*'] })).key;
    expect([
      await run(end, await keyWith('keys:read')),
      await run(end, await keyWith('keys:write')),
      await run(end, stranger),
      await codeOf(old.key),
    ]).toEqual(['FORBIDDEN', 'FORBIDDEN', 'NOT_FOUND', 'OK']);

    expect([await run(end), await run(end)]).toEqual([{ graceEndsAt: null }, { graceEndsAt: null }]);

    expect([await codeOf(old.key), await codeOf(token), await codeOf(key)]).toEqual([
      'INVALID_API_KEY',
      'INVALID_API_KEY',
      'OK',
    ]);
    expect((await keyscope.keys.events({ filter: { type: 'key.grace_ended' } })).nodes).toHaveLength(1);
    await keyscope.keys.rotate(id, { graceSeconds: 60 });
    now.advance(61);
    expect((await keyscope.keys.get(id)).graceEndsAt).toBeNull();
  });

  it('a search finds a key by its id, its hint or a word of its name', async () => {
    const { issue, keyscope } = await open();
    const { id, hint } = (await issue({ name: 'The Acme-shop (École) production', ownerId: 'ann' })).apiKey;
    await issue({ name: 'Reproduction', ownerId: 'ann' });
    const finds = async (search, ownerId) =>
      (await keyscope.keys.list({ filter: { search, ownerId } })).nodes.map((key) => key.id);
    for (const search of [id, id.slice(0, 9), hint, 'the', 'ACME', 'acme-sh', 'shop', 'éco', 'production'])
      for (const ownerId of [undefined, 'ann']) expect(await finds(search, ownerId), search).toEqual([id]);
    await keyscope.keys.update(id, { name: 'A new label' });
    expect([await finds('acme'), await finds('label'), await finds('abel')]).toEqual([[], [id], []]);
  });

  describe('an imported key that is deleted', () => {
    const text = 'a-key-from-the-old-system';
    async function openImported() {
      const shop = await open({ validateKey: (key) => key === text && { scopes: ['*'] } });
      const again = () =>
        shop.keyscope.keys.import([{ key: text, settings: { name: 'Old key', ownerId: 'ann' } }]);
      const listed = async () => (await shop.keyscope.keys.list({ filter: { ownerId: 'ann' } })).nodes;
      await again();
      expect(await shop.codeOf(text)).toBe('OK');
      return { ...shop, again, listed, id: (await listed())[0].id };
    }

    it.each(['revoke', 'rotate'])('stays dead after a %s', async (stop) => {
      const { keyscope, id, codeOf, again, listed } = await openImported();
      await keyscope.keys[stop](id);
      await keyscope.keys.delete(id);
      expect(await again()).toMatchObject({ imported: 0, alreadyPresent: 1 });
      expect([await codeOf(text), await keyscope.keys.get(id), await listed()]).toEqual([
        'INVALID_API_KEY',
        null,
        [],
      ]);
      await expect(keyscope.keys.delete(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    });

    it("is otherwise kept from the host's validator, and can be imported anew", async () => {
      const { keyscope, id, codeOf, again, listed } = await openImported();
      await keyscope.keys.delete(id);
      expect(await codeOf(text)).toBe('INVALID_API_KEY');
      expect(await again()).toMatchObject({ imported: 1 });
      expect([await codeOf(text), (await listed()).length]).toEqual(['OK', 1]);
    });
  });

  it('an imported key works by its SHA-512 or after an id and a bar, and a generated key only as it is', async () => {
    const { keyscope, issue, codeOf } = await open();
    const [long, barred] = ['a-key-that-was-kept-by-its-sha512', 'a-secret-that-follows-an-id'];
    await keyscope.keys.import([
      { sha512: hash('sha512', long), settings: { name: 'Long' } },
      { sha256: hash('sha256', barred), settings: { name: 'Barred' } },
    ]);
    const { key } = await issue();
    for (const text of [long, `7|${long}`, barred, `7|${barred}`, key]) expect(await codeOf(text)).toBe('OK');
    expect(await codeOf(`7|${key}`)).toBe('INVALID_API_KEY');
  });

  it.each([
    ['sha256', 'sha512'],
    ['sha512', 'sha256'],
  ])('a text revoked by its %s stays dead when its %s is imported', async (first, second) => {
    const { keyscope, codeOf } = await open();
    const text = 'a-key-that-two-tables-have-kept';
    const adopt = (name) => keyscope.keys.import([{ [name]: hash(name, text), settings: { name } }]);
    await adopt(first);
    await keyscope.keys.revoke((await keyscope.keys.list({ filter: { search: first } })).nodes[0].id);
    await adopt(second);
    for (const sent of [text, `7|${text}`, text]) expect(await codeOf(sent)).toBe('REVOKED_API_KEY');
  });

  it('the known resource types and root fields are listed', async () => {
    const { run } = await open({ resourceTypes: ['report'] });
    expect(await run('{ apiKeyResourceTypes }')).toEqual(['order', 'report']);
    expect(await run('{ apiKeyRootFields }')).toEqual(
      expect.arrayContaining(['Mutation.cancel', 'Query.apiKeys', 'Query.catalogue']),
    );
  });
});

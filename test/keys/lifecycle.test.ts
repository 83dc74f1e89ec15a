import { generateKey } from 'keyscope';
import { deriveToken } from 'keyscope/client';
import { describe, expect, test } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);
  const open = (more) => openShop({ ...options(), ...more });

  it('a key comes back with all that it was given, and its hint holds none of its secret', async () => {
    const { admin } = await open({ roles: { reader: ['orders:read'] } });
    const settings = {
      name: `Ünï "code" $where '; --`,
      ownerId: 'acme',
      environment: 'test',
      scopes: ['a:b'],
      roles: ['reader'],
      resources: [{ type: 'a.b', ids: [] }],
      allowedFields: ['Query.*'],
      allowedIps: ['192.0.2.0/24'],
      requireSignature: true,
      rateLimits: [{ limit: 5, windowSeconds: 2 }],
      credits: { remaining: 3, refillAmount: 9, refillInterval: 'DAY' },
      metadata: JSON.parse('{"a.b":{},"$gt":[null,1.5],"__proto__":{"x":1},"nul":"\\u0000"}'),
      expiresAt: '2099-01-01T00:00:00.000Z',
    };
    const { value } = await admin.create(settings);
    const { value: stored } = await admin.get(value.apiKey.id);
    expect(stored).toEqual(value.apiKey);
    expect(JSON.stringify(Object.keys(settings).map((name) => stored[name]))).toBe(
      JSON.stringify(Object.values(settings)),
    );
    expect(stored.hint).toBe(`ks_test_v1_${stored.id}`);
  });

  it('a key with no limits named follows the default, and an empty list is unlimited', async () => {
    const { admin, send } = await open();
    const [plain, unlimited] = [(await admin.create()).value, (await admin.create({ rateLimits: [] })).value];
    expect(plain.apiKey.rateLimits).toEqual([{ limit: 1000, windowSeconds: 60 }]);
    expect((await send('{ hello }', plain)).headers).toMatchObject({
      'x-ratelimit-limit': '1000',
      'x-ratelimit-remaining': '999',
    });
    expect((await send('{ hello }', unlimited)).headers).not.toHaveProperty('x-ratelimit-limit');
  });

  it('an update leaves what it omits, and null clears', async () => {
    const { admin, issue } = await open();
    const { apiKey } = await issue({
      scopes: ['a'],
      metadata: { a: 1 },
      expiresAt: '2099-01-01T00:00:00Z',
      allowedIps: ['::1'],
    });
    const { value } = await admin.update(apiKey.id, {
      name: 'new',
      metadata: null,
      expiresAt: null,
      allowedIps: null,
    });
    expect(value).toMatchObject({
      name: 'new',
      scopes: ['a'],
      metadata: null,
      expiresAt: null,
      allowedIps: [],
    });
    expect(await admin.update(apiKey.id, { name: null })).toMatchObject({
      code: 'BAD_USER_INPUT',
      input: 'name',
    });
  });

  it('renaming a key changes neither its credits nor its last use', async () => {
    const { admin, issue, codeOf } = await open();
    const { key, apiKey } = await issue({ credits: { remaining: 5 } });
    await codeOf(key);
    const { value: before } = await admin.get(apiKey.id);
    await admin.update(apiKey.id, { name: 'renamed' });
    expect(before).toMatchObject({ credits: { remaining: 4 }, lastUsedAt: expect.any(String) });
    expect((await admin.get(apiKey.id)).value).toEqual({ ...before, name: 'renamed' });
  });

  it('parallel changes to one key lose nothing', async () => {
    const { admin, issue, codeOf } = await open();
    const { id } = (await issue({ credits: { remaining: 0 } })).apiKey;
    const changes = {
      name: 'b',
      scopes: ['a'],
      metadata: { a: 1 },
      allowedFields: ['Query.*'],
      resources: [{ type: 't', ids: ['1'] }],
    };
    const [rotations] = await Promise.all([
      Promise.all([1, 2, 3].map(() => admin.rotate(id, 60))),
      ...Object.entries(changes).map(([name, value]) => admin.update(id, { [name]: value })),
      ...Array.from({ length: 20 }, () => admin.adjustCredits(id, 5)),
    ]);
    expect((await admin.get(id)).value).toMatchObject({ ...changes, credits: { remaining: 100 } });
    for (const { value } of rotations) expect(await codeOf(value.key)).toBe('OK');
  });

  it('a key stops at its expiry, and while it is disabled', async () => {
    const now = manualClock();
    const { admin, issue, codeOf } = await open({ now });
    const { key, apiKey } = await issue({ expiresAt: new Date(now() + 60_000) });
    expect(await codeOf(key)).toBe('OK');
    expect((await admin.update(apiKey.id, { enabled: false })).value.status).toBe('DISABLED');
    expect(await codeOf(key)).toBe('DISABLED_API_KEY');
    await admin.update(apiKey.id, { enabled: true });
    expect(await codeOf(key)).toBe('OK');
    now.advance(60);
    expect(await codeOf(key)).toBe('EXPIRED_API_KEY');
    expect((await admin.get(apiKey.id)).value.status).toBe('EXPIRED');
  });

  it('rotation keeps the id and the limits, and the old text works only for its grace', async () => {
    const now = manualClock();
    const { admin, issue, codeOf, send } = await open({ now });
    const old = await issue();
    await codeOf(old.key);
    const { value: next } = await admin.rotate(old.apiKey.id, 60);
    expect(next.apiKey).toMatchObject({ id: old.apiKey.id, rotatedAt: new Date(now()).toISOString() });
    expect(next.signingSecret).not.toBe(old.signingSecret);
    expect((await send('{ hello }', next)).headers['x-ratelimit-remaining']).toBe('998');
    now.advance(59);
    expect(await codeOf(old.key)).toBe('OK');
    now.advance(1);
    expect([await codeOf(old.key), await codeOf(next.key)]).toEqual(['INVALID_API_KEY', 'OK']);
  });

  it('rotating with no grace ends an earlier grace too', async () => {
    const { admin, issue, codeOf } = await open();
    const first = await issue();
    const { value: second } = await admin.rotate(first.apiKey.id, 3600);
    await Promise.all([codeOf(first.key), codeOf(second.key)]);
    await admin.rotate(first.apiKey.id);
    expect([await codeOf(first.key), await codeOf(second.key)]).toEqual([
      'INVALID_API_KEY',
      'INVALID_API_KEY',
    ]);
  });

  it('revocation is final, safe to repeat, and recorded once', async () => {
    const { admin, issue, codeOf } = await open();
    const { key, apiKey } = await issue();
    await codeOf(key);
    const { value } = await admin.revoke(apiKey.id, 'leaked');
    expect(await codeOf(key)).toBe('REVOKED_API_KEY');
    expect((await admin.revoke(apiKey.id)).value).toMatchObject({
      status: 'REVOKED',
      revokedAt: value.revokedAt,
    });
    for (const attempt of [
      admin.update(apiKey.id, { enabled: true }),
      admin.rotate(apiKey.id),
      admin.rotateSigningSecret(apiKey.id),
    ]) {
      expect((await attempt).code).toBe('CONFLICT');
    }
    const { value: events } = await admin.events({ filter: { type: 'key.revoked' } });
    expect(events.nodes.map(({ details }) => details)).toEqual([{ reason: 'leaked' }]);
  });

  it("revokeApiKeys revokes one owner's keys and counts them", async () => {
    const { admin, issue, codeOf } = await open();
    const keys = await Promise.all(['a', 'a', 'b'].map((ownerId) => issue({ ownerId })));
    const codes = () => Promise.all(keys.map(({ key }) => codeOf(key)));
    await codes();
    expect([(await admin.revokeOwner('a')).value, (await admin.revokeOwner('a')).value]).toEqual([2, 0]);
    expect(await codes()).toEqual(['REVOKED_API_KEY', 'REVOKED_API_KEY', 'OK']);
  });

  it('a deleted key is gone, and its events stay', async () => {
    const { admin, issue, codeOf } = await open();
    const { key, apiKey } = await issue();
    await codeOf(key);
    expect((await admin.delete(apiKey.id)).value).toBe(true);
    expect([await codeOf(key), (await admin.get(apiKey.id)).value]).toEqual(['INVALID_API_KEY', null]);
    expect((await admin.delete(apiKey.id)).code).toBe('NOT_FOUND');
    const { value } = await admin.events({ filter: { keyId: apiKey.id } });
    expect(value.nodes.map(({ type }) => type)).toEqual(['key.deleted', 'key.created']);
  });

  it('a bulk call with one bad input makes no key', async () => {
    const { admin } = await open();
    const bad = await admin.createMany([{ name: 'a' }, { name: 'b', scopes: ['ok', 'not ok'] }]);
    expect(bad).toMatchObject({ code: 'BAD_USER_INPUT', input: 'inputs.1.scopes.1' });
    expect((await admin.createMany(Array(1001).fill({ name: 'a' }))).message).toContain('1,000');
    expect((await admin.list()).value.nodes).toHaveLength(1);
    expect((await admin.createMany(Array(1000).fill({ name: 'a' }))).value).toHaveLength(1000);
  });

  it('pages are newest first, and stay put while keys come and go', async () => {
    const { admin, keyscope, issue } = await open();
    const made = await keyscope.keys.createMany([...'abcde'].map((name) => ({ name, ownerId: 'o' })));
    const page = async (after) => (await admin.list({ filter: { ownerId: 'o' }, first: 2, after })).value;
    const first = await page();
    await Promise.all([issue({ ownerId: 'o' }), admin.delete(made[3].apiKey.id)]);
    const second = await page(first.pageInfo.endCursor);
    const third = await page(second.pageInfo.endCursor);
    expect(
      [first, second, third].map(({ nodes, pageInfo }) => [
        nodes.map(({ name }) => name).join(''),
        pageInfo.hasNextPage,
      ]),
    ).toEqual([
      ['ed', true],
      ['cb', true],
      ['a', false],
    ]);
  });

  it('filters find keys, and a search is plain text', async () => {
    const now = manualClock();
    const { admin, issue, codeOf } = await open({ now });
    const at = (seconds) => new Date(now() + seconds * 1000).toISOString();
    const a = await issue({ name: 'Alpha.*', ownerId: 'o', scopes: ['s'], expiresAt: at(5) });
    const b = await issue({ name: 'Alphabet', ownerId: 'o', environment: 'test' });
    const c = await issue({ name: '%', ownerId: 'o' });
    now.advance(10);
    await Promise.all([codeOf(b.key), admin.rotate(c.apiKey.id)]);
    await admin.revoke(c.apiKey.id);
    const found = async (filter) =>
      (await admin.list({ filter: { ownerId: 'o', ...filter } })).value.nodes.map(({ name }) => name);
    expect(await found({ search: 'alpha' })).toEqual(['Alphabet', 'Alpha.*']);
    expect(await found({ search: 'Alpha.*' })).toEqual(['Alpha.*']);
    expect(await found({ search: '%' })).toEqual(['%']);
    expect(await found({ search: a.apiKey.hint })).toEqual(['Alpha.*']);
    expect(await found({ scope: 's', status: 'EXPIRED', expiresBefore: at(0) })).toEqual(['Alpha.*']);
    expect(await found({ status: 'ACTIVE', environment: 'test', scope: null })).toEqual(['Alphabet']);
    expect(await found({ unusedSince: at(-1) })).toEqual(['%', 'Alpha.*']);
    expect(await found({ notRotatedSince: at(-1) })).toEqual(['Alphabet', 'Alpha.*']);
  });
});

test.each([
  [{ name: ' ' }, 'name', 'empty'],
  [{ name: `mine: ${generateKey()}` }, 'name', 'must not hold a key'],
  [{ metadata: { a: JSON.parse('['.repeat(64) + ']'.repeat(64)) } }, 'metadata', '64 levels'],
  [{ name: 'a\0b' }, 'name', 'NUL'],
  [{ expiresAt: '2001-01-01T00:00:00Z' }, 'expiresAt', 'future'],
  [{ scopes: ['orders*'] }, 'scopes.0', 'invalid scope'],
  [{ roles: ['toString'] }, 'roles.0', 'no such role'],
  [{ environment: 'a_b' }, 'environment', 'letters or digits'],
  [{ allowedIps: ['10.1/8'] }, 'allowedIps.0', 'CIDR'],
  [{ allowedFields: ['order'] }, 'allowedFields.0', 'Query.order'],
  [{ resources: Array(2).fill({ type: 't', ids: [] }) }, 'resources', 'only once'],
  [{ rateLimits: [{ limit: 0, windowSeconds: 1 }] }, 'rateLimits.0.limit', '>=1'],
  [{ credits: { remaining: 1, refillAmount: 1 } }, 'credits', 'both'],
  [{ metadata: { text: 'x'.repeat(16_384) } }, 'metadata', '16 KiB'],
  [{ scopes: Array.from({ length: 257 }, (_, i) => `s${i}`) }, 'scopes', '256'],
  [{ allowedIps: Array(257).fill('::1') }, 'allowedIps', '256'],
  [{ resources: [{ type: 't', ids: Array(10_001).fill('1') }] }, 'resources', '10,000'],
  [
    { rateLimits: Array.from({ length: 9 }, (_, i) => ({ limit: 1, windowSeconds: i + 1 })) },
    'rateLimits',
    '8',
  ],
])('bad input %# is refused by name, and nothing is written', async (settings, input, words) => {
  const { admin } = await openShop();
  expect(await admin.create(settings)).toMatchObject({
    code: 'BAD_USER_INPUT',
    input,
    message: expect.stringContaining(words),
  });
  expect((await admin.list()).value.nodes).toHaveLength(1);
});

test('a bad cursor, page size or id gets one clear error with no stack trace', async () => {
  const { admin, send, root } = await openShop({ apollo: { includeStacktraceInErrorResponses: true } });
  expect(await admin.list({ after: 'nonsense' })).toMatchObject({ code: 'BAD_USER_INPUT', input: 'after' });
  expect(await admin.list({ first: 201 })).toMatchObject({
    input: 'first',
    message: expect.stringContaining('200'),
  });
  const { errors } = await send('mutation { revokeApiKey(id: "nope") { id } }', root);
  expect(errors.map(({ message, extensions }) => [message, extensions])).toEqual([
    ['No key has this id.', { code: 'NOT_FOUND', input: 'id' }],
  ]);
  expect(JSON.stringify((await send('{ hello }', { key: 'bad' })).body)).not.toContain('stacktrace');
});

test('a resource type in the wrong letter case is refused, since it would restrict nothing', async () => {
  const { admin, root } = await openShop();
  const input = { resources: [{ type: 'Order', ids: ['1'] }] };
  for (const attempt of [
    admin.create(input),
    admin.update(root.apiKey.id, input),
    admin.createToken(input),
  ]) {
    expect((await attempt).message).toContain('resources.0.type: the schema spells this type "order"');
  }
});

test('a misspelt option of the library is an error, and not a wider call', async () => {
  const { keyscope } = await openShop();
  const { keys } = keyscope;
  const calls = [
    () => keys.list({ ownerId: 'a' }),
    () => keys.events({ keyId: 'a' }),
    () => keys.import([], { dryrun: true }),
    () => keys.rotate('a', { grace: 60 }),
    () => keyscope.setAccessPaused('false'),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
  await expect(deriveToken({ keyId: 'a', signingSecret: 'b', scope: ['c'] })).rejects.toThrow(
    'no option scope',
  );
});

test('an error does not quote a large variable back', async () => {
  const { send } = await openShop();
  const variables = { filter: { search: 'word '.repeat(20_000), unknown: 1 } };
  const { errors } = await send(
    'query($filter: ApiKeyFilter) { apiKeys(filter: $filter) { nodes { id } } }',
    { variables },
  );
  expect(errors[0].message).toMatch(
    /^Variable "\$filter".{1,900}"unknown" is not defined by type "ApiKeyFilter".$/,
  );
});

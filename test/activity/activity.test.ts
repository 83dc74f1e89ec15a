import { describe, expect, test, vi } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);

  it('usage is counted once per operation, by hour and by day', async () => {
    const now = manualClock(Date.UTC(2030, 0, 15, 12, 30));
    const { issue, codeOf, send, root } = await openShop({ ...options(), now });
    const { key, apiKey } = await issue({
      credits: { remaining: 9 },
      rateLimits: [{ limit: 3, windowSeconds: 86_400 }],
    });
    await codeOf(key);
    now.advance(3600);
    for (const query of ['{ hello }', '{ a: order(id: 1) b: order(id: 2) }', '{ hello }'])
      await codeOf(key, {}, query);
    const counts = '{ start allowed denied rateLimited creditsSpent }';
    const { data } = await send(
      `{ apiKey(id: "${apiKey.id}") { lastUsedAt hours: usage ${counts} days: usage(interval: DAY) ${counts} } }`,
      root,
    );
    expect(data.apiKey).toEqual({
      lastUsedAt: '2030-01-15T13:30:00.000Z',
      hours: [
        { start: '2030-01-15T12:00:00.000Z', allowed: 1, denied: 0, rateLimited: 0, creditsSpent: 1 },
        { start: '2030-01-15T13:00:00.000Z', allowed: 1, denied: 1, rateLimited: 1, creditsSpent: 1 },
      ],
      days: [{ start: '2030-01-15T00:00:00.000Z', allowed: 2, denied: 1, rateLimited: 1, creditsSpent: 2 }],
    });
  });

  it("unused scopes come from real traffic, a child's included", async () => {
    const now = manualClock();
    const { issue, codeOf, keyscope, as } = await openShop({
      ...options(),
      now,
      roles: { billing: ['billing:read'] },
    });
    const { key, apiKey } = await issue({
      ownerId: 'o',
      scopes: ['orders:read', 'orders:write', 'keys:*'],
      roles: ['billing'],
    });
    const { value: child } = await as(key).create({ scopes: ['orders:read'] });
    now.advance(10 * 86_400);
    await codeOf(child.key, {}, '{ order(id: 1) }');
    expect(await keyscope.keys.unusedScopes(apiKey.id)).toEqual(['orders:write', 'billing:read']);
    expect(await keyscope.keys.unusedScopes(apiKey.id, { days: 5 })).toEqual([
      'orders:write',
      'keys:*',
      'billing:read',
    ]);
  });

  it('every change has an event with its actor, address and what changed', async () => {
    const { as, root, admin } = await openShop(options());
    const actor = as(root.key, { ip: '192.0.2.7', headers: { 'user-agent': 'admin tool' } });
    const { value: made } = await actor.create({ scopes: ['a'], credits: { remaining: 1 } });
    const { id } = made.apiKey;
    await actor.update(id, { name: 'test', scopes: ['b'] });
    await actor.adjustCredits(id, 2);
    await actor.revokeToken((await as(made.key).createToken()).value.token);
    for (const change of [actor.rotate, actor.rotateSigningSecret, actor.revoke, actor.delete])
      await change(id);
    await actor.pause(true);
    await actor.pause(false);
    await actor.import([{ key: 'an-imported-key-text', settings: { name: 'a' } }]);

    const events = (await admin.events()).value.nodes.reverse().slice(1);
    expect(events.map(({ type }) => type).join(' ')).toBe(
      'key.created key.updated key.credits_adjusted token.created token.revoked key.rotated key.signing_secret_rotated ' +
        'key.revoked key.deleted access.paused access.resumed key.imported',
    );
    for (const event of events.filter(({ type }) => type !== 'token.created')) {
      expect(event).toMatchObject({ actorKeyId: root.apiKey.id, ip: '192.0.2.7', userAgent: 'admin tool' });
    }
    expect(events[1].details).toEqual({ before: { scopes: ['a'] }, after: { scopes: ['b'] } });
  });

  it('events are filtered by time and paged', async () => {
    const now = manualClock();
    const { admin, issue } = await openShop({ ...options(), now });
    const times = [];
    for (const name of 'abcd') {
      times.push(new Date(now.advance(10)).toISOString());
      await issue({ name });
    }
    const page = async (after) =>
      (await admin.events({ filter: { since: times[0], until: times[3] }, first: 2, after })).value;
    const first = await page();
    expect(
      [...first.nodes, ...(await page(first.pageInfo.endCursor)).nodes].map(({ details }) => details.name),
    ).toEqual(['c', 'b', 'a']);
  });

  it('clean-up removes old events and usage, and no key', async () => {
    const now = manualClock();
    const { keyscope, codeOf, root } = await openShop({
      ...options(),
      now,
      retention: { eventDays: 1, usageDays: 1 },
    });
    await codeOf(root.key);
    now.advance(2 * 86_400);
    const kept = await keyscope.keys.create({ name: 'new' });
    await vi.waitFor(
      async () => {
        expect((await keyscope.keys.events()).nodes.map(({ keyId }) => keyId)).toEqual([kept.apiKey.id]);
        expect(await keyscope.keys.usage(root.apiKey.id, { interval: 'DAY' })).toEqual([]);
      },
      { timeout: 30_000, interval: 250 },
    );
    expect(await codeOf(root.key)).toBe('OK');
  });
});

test('listeners see every denial, and the store a bounded sample', async () => {
  const { keyscope, codeOf, admin } = await openShop({ now: manualClock(), lockout: false });
  let heard = 0;
  const stop = keyscope.on('request.denied', () => heard++);
  keyscope.on('*', () => Promise.reject(new Error('a broken listener')));
  const stored = async () =>
    (await admin.events({ filter: { type: 'request.denied' }, first: 200 })).value.nodes.length;
  for (let i = 0; i < 20; i++) await codeOf('wrong');
  expect([heard, await stored()]).toEqual([20, 5]);
  stop();
  for (let i = 0; i < 200; i++) await codeOf('wrong', { ip: `192.0.2.${i}` });
  expect([heard, await stored()]).toEqual([20, 100]);
});

test('the request log is optional, and has who asked what with which result', async () => {
  const quiet = await openShop();
  await quiet.codeOf(quiet.root.key);
  expect(quiet.keyscope.logs).toEqual([]);

  const { keyscope, issue, codeOf } = await openShop({ requestLog: true });
  const { key, apiKey } = await issue({ ownerId: 'acme' });
  await codeOf(key, { headers: { 'user-agent': 'app/1' } }, 'query Greet { hello }');
  await codeOf(key, {}, 'mutation { cancel }');
  await codeOf('wrong');
  expect(keyscope.logs).toMatchObject([
    {
      keyId: apiKey.id,
      ownerId: 'acme',
      ip: '127.0.0.1',
      userAgent: 'app/1',
      operation: 'Greet',
      status: 200,
      durationMs: expect.any(Number),
    },
    { keyId: apiKey.id, status: 403 },
    { keyId: null, status: 401 },
  ]);
});

test('metrics count outcomes under a fixed set of labels', async () => {
  const { keyscope, codeOf, keyWith } = await openShop();
  const series = (text) => text.replace(/ \S+$/gm, '');
  const before = await keyscope.metrics();
  await codeOf(await keyWith(), {}, '{ order(id: 1) }');
  await codeOf('wrong');
  const after = await keyscope.metrics();
  expect(series(after)).toBe(series(before));
  for (const line of [
    'requests_total{outcome="VALID"} 1',
    'requests_total{outcome="INVALID_API_KEY"} 1',
    'denials_total{code="FORBIDDEN"} 1',
    'authentication_duration_seconds_count 2',
    'degraded 0',
  ]) {
    expect(after).toContain(`keyscope_${line}\n`);
  }
});

test('a request reads a bounded number of reports, and stores a bounded number of token events', async () => {
  const { keyscope, send, root, admin } = await openShop({ now: manualClock() });
  await keyscope.keys.createMany(Array(199).fill({ name: 'a' }));
  const page = (fields) =>
    send(`{ apiKeys(first: 200) { nodes { usage { allowed } unusedScopes ${fields} } } }`, root);
  expect((await page('')).errors).toBeUndefined();
  expect((await page('again: unusedScopes')).errors[0].message).toContain('the limit is 400');
  for (let i = 0; i < 8; i++) await admin.createToken();
  expect((await admin.events({ filter: { type: 'token.created' } })).value.nodes).toHaveLength(5);
});

import { Webhook } from 'standardwebhooks';
import { describe, expect, it } from 'vitest';
import { deployments, manualClock, openApi, openKeyscope } from '../support/library.js';
import { eventually, newSecret, startReceiver } from './receiver.js';

const statusQuery = '{ apiKeyWebhooks { origin waiting waitingSince lastDeliveredAt lastFailure } }';

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  async function open(webhooks, settings = options()) {
    const api = await openApi({ ...settings, webhooks });
    const { key } = await api.issue({ scopes: ['*'], rateLimits: [] });
    const status = async () => (await api.send(statusQuery, { key })).data.apiKeyWebhooks;
    return { ...api, status };
  }

  it('sends the audit event, signed with each secret, to those that want its type', async () => {
    const [all, some] = [await startReceiver(), await startReceiver()];
    const older = newSecret();
    const { keyscope, issue, send } = await open([
      { ...all.options, secret: [older, all.options.secret] },
      { ...some.options, events: ['key.revoked', 'owner.*'] },
    ]);
    const { key, apiKey, signingSecret } = await issue({ name: 'Ünï "x"', ownerId: 'acme' });
    await send('{ apiKeys { nodes { id } } }', { key });
    await keyscope.owners.update('acme', { name: 'Acme' });
    await keyscope.keys.revoke(apiKey.id);
    await eventually(all.types).toEqual(['key.created', 'key.created', 'key.revoked', 'owner.updated']);
    await eventually(some.types).toEqual(['key.revoked', 'owner.updated']);

    const { id, body, headers } = all.taken.find(({ type }) => type === 'key.revoked');
    const [stored] = (await keyscope.keys.events({ filter: { type: 'key.revoked' } })).nodes;
    const event = JSON.parse(JSON.stringify(stored));
    expect(new Webhook(older).verify(body, headers)).toEqual({
      type: 'key.revoked',
      timestamp: event.at,
      data: event,
    });
    expect(id).toBe(stored.id);
    expect(() => new Webhook(newSecret()).verify(body, headers)).toThrow();
    for (const secret of [key, signingSecret]) expect(JSON.stringify(all.tried)).not.toContain(secret);
  });

  it('replays no history, and misses nothing that a process without webhooks does later', async () => {
    const store = options();
    const script = await openKeyscope(store);
    const { apiKey } = await script.keys.create({ name: 'Before' });
    await script.keys.update(apiKey.id, { name: 'Still before' });
    const receiver = await startReceiver();
    await (await openKeyscope({ ...store, webhooks: [receiver.options] })).close();
    await script.keys.revoke(apiKey.id);
    const { status } = await open([receiver.options], store);
    await eventually(receiver.types).toEqual(['key.created', 'key.revoked']);
    await eventually(status).toMatchObject([{ waiting: 0 }]);
    expect(receiver.tried).toHaveLength(2);
  });

  it('gives a new receiver none of the events that still wait for an older one', async () => {
    const store = options();
    const [older, newer] = [await startReceiver(), await startReceiver()];
    await (await openKeyscope({ ...store, webhooks: [older.options] })).close();
    const script = await openKeyscope(store);
    await script.keys.revoke((await script.keys.create({ name: 'Between' })).apiKey.id);
    const { status } = await open([older.options, newer.options], store);
    await eventually(older.types).toEqual(['key.created', 'key.created', 'key.revoked']);
    await eventually(status).toMatchObject([{ waiting: 0 }, { waiting: 0 }]);
    expect(newer.types()).toEqual(['key.created']);
  });

  it('sends each event once from three nodes', async () => {
    const store = options();
    const receiver = await startReceiver();
    const nodes = [];
    for (let count = 0; count < 3; count++) nodes.push(await open([receiver.options], store));
    await Promise.all(
      nodes.map(async ({ issue }) => {
        for (let count = 0; count < 60; count++) await issue();
      }),
    );
    await eventually(() => new Set(receiver.taken.map(({ id }) => id)).size).toBe(183);
    await Promise.all(nodes.map(({ keyscope }) => keyscope.close()));
    expect(receiver.tried).toHaveLength(183);
  });

  it('delivers after a day of failures, under the same ids, and says what waits meanwhile', async () => {
    const now = manualClock();
    const receiver = await startReceiver(() => 502);
    const { keyscope, issue, status } = await open([receiver.options], { ...options(), now });
    await issue();
    await eventually(status).toMatchObject([
      { origin: receiver.origin, waiting: 2, lastDeliveredAt: null, lastFailure: 'HTTP 502' },
    ]);
    for (let quarter = 0; quarter < 4; quarter++) {
      const before = receiver.tried.length;
      now.advance(6 * 3600);
      await eventually(() => receiver.tried.length).toBeGreaterThan(before);
      await eventually(keyscope.metrics).toContain(`{outcome="failed"} ${before + 1}`);
    }
    expect(await keyscope.metrics()).toContain('keyscope_webhook_wait_seconds 86400');
    receiver.answer = () => 200;
    await eventually(() => now.advance(600) && receiver.taken.length).toBe(2);
    await eventually(status).toMatchObject([{ waiting: 0, waitingSince: null }]);
    expect(new Set(receiver.tried.map(({ id, body }) => id + body)).size).toBe(2);
    expect(await keyscope.metrics()).toContain('keyscope_webhook_wait_seconds 0');
    expect(JSON.stringify([keyscope.logs, await status()])).not.toMatch(/url-token|whsec_/);
  });

  it('gives an event up after three days, and says so', async () => {
    const now = manualClock();
    const receiver = await startReceiver(() => 503);
    const { keyscope, status } = await open([receiver.options], { ...options(), now });
    await eventually(status).toMatchObject([{ waiting: 1, lastFailure: 'HTTP 503' }]);
    now.advance(3 * 86_400);
    await eventually(status).toMatchObject([{ waiting: 0 }]);
    expect(await keyscope.metrics()).toContain('{outcome="abandoned"} 1');
    expect(keyscope.logs).toContainEqual(
      expect.objectContaining({ level: 'error', eventId: receiver.tried[0].id }),
    );
  });

  it('lets no silent or refusing receiver hold up another, and follows no redirect', async () => {
    const good = await startReceiver();
    const elsewhere = await startReceiver();
    const others = [
      await startReceiver(() => null),
      await startReceiver(() => [307, { location: elsewhere.options.url }]),
    ];
    const { issue, status } = await open([...others, good].map((receiver) => receiver.options));
    for (let count = 0; count < 40; count++) await issue();
    await eventually(() => good.taken.length).toBe(41);
    expect(others[0].tried.length).toBeLessThanOrEqual(16);
    await eventually(status).toMatchObject([
      { waiting: 41 },
      { waiting: 41, lastFailure: expect.stringContaining('redirects') },
      { waiting: 0 },
    ]);
    expect(elsewhere.tried).toEqual([]);
  });

  it('lets no event that the receiver rejects hold up the others', async () => {
    const receiver = await startReceiver(({ type }) => (type === 'key.created' ? 500 : 200));
    const { keyscope } = await open([receiver.options], { ...options(), now: manualClock() });
    const issued = await keyscope.keys.createMany(Array(50).fill({ name: 'test' }));
    await eventually(() => receiver.tried.length).toBe(51);
    await keyscope.keys.revoke(issued[0].apiKey.id);
    await eventually(receiver.types).toEqual(['key.revoked']);
    expect(keyscope.logs.filter(({ message }) => message === 'A webhook failed')).toHaveLength(1);
  });

  it('sends nothing after 410, and says so when what waited is dropped', async () => {
    const now = manualClock();
    const receiver = await startReceiver(() => 410);
    const { keyscope, status } = await open([receiver.options], { ...options(), now });
    await eventually(status).toMatchObject([{ waiting: 1, lastFailure: expect.stringContaining('410') }]);
    now.advance(7 * 86_400);
    await eventually(keyscope.metrics).toContain('{outcome="abandoned"} 1');
    expect([receiver.tried.length, await status()]).toMatchObject([1, [{ waiting: 0 }]]);
  });

  it("keeps a newer node's choice of events while an older node still runs", async () => {
    const now = manualClock();
    const store = { ...options(), now };
    const receiver = await startReceiver();
    const older = await open([{ ...receiver.options, events: ['key.created'] }], store);
    await (await openKeyscope({ ...store, webhooks: [receiver.options] })).close();
    now.advance(7200);
    for (const count of [2, 3, 4]) {
      await older.issue();
      await eventually(() => receiver.taken.length).toBe(count);
    }
    await older.keyscope.owners.update('acme', { name: 'Acme' });
    await eventually(receiver.types).toContain('owner.updated');
  });

  it('waits as long as Retry-After says', async () => {
    const now = manualClock();
    const [busy, pace] = [await startReceiver(() => [429, { 'retry-after': '900' }]), await startReceiver()];
    const { issue, status } = await open([busy.options, pace.options], { ...options(), now });
    await eventually(status).toMatchObject([{ lastFailure: 'HTTP 429' }, {}]);
    now.advance(899);
    for (const count of [2, 3, 4]) {
      await issue();
      await eventually(() => pace.taken.length).toBe(count);
    }
    expect(busy.tried).toHaveLength(1);
    busy.answer = () => 200;
    now.advance(1);
    await eventually(() => busy.taken.length).toBe(4);
  });
});

it('shows and tries receivers for keys:admin alone', async () => {
  const receiver = await startReceiver();
  const { send, issue } = await openApi({ webhooks: [{ ...receiver.options, events: ['key.deleted'] }] });
  const { key } = await issue({ scopes: ['keys:read', 'keys:write', 'audit:read'] });
  for (const query of [statusQuery, 'mutation { testApiKeyWebhooks { failure } }'])
    expect((await send(query, { key })).code).toBe('FORBIDDEN');
  expect(receiver.tried).toEqual([]);
});

const url = 'http://127.0.0.1:9/url-token';
it.each([
  [{ url: 'url-token' }, 'webhooks.0.url: must be an http'],
  [{ url: 'ftp://127.0.0.1/url-token' }, 'webhooks.0.url: must be an http'],
  [{ url: 'http://name:url-token@127.0.0.1:9/' }, 'no user name or password'],
  [{ secret: 'url-token' }, 'must be whsec_'],
  [{ secret: 'whsec_c2hvcnQ=' }, 'must be whsec_'],
  [{ secret: [] }, 'must be whsec_'],
  [{ secret: undefined }, 'must be whsec_'],
  [{ events: ['key.revokd'] }, 'webhooks.0.events.0: must be a type of event'],
  [{ events: [] }, 'must not be empty'],
])('does not start with %j', async (fault, words) => {
  const { message } = await openKeyscope({ webhooks: [{ url, secret: newSecret(), ...fault }] }).catch(
    (error) => error,
  );
  expect(message).toContain(words);
  expect(message).not.toMatch(/url-token|\n/);
});

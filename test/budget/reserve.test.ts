import { describe, expect, it } from 'vitest';
import { deployments, manualClock, openApi, requestFrom } from '../support/library.js';
import { connect } from '../support/socket.js';
import { openMarket, perDay } from './market.js';

const whoAmI = '{ currentApiKey { id } }';
const revoking = ({ id }) => `mutation { revokeApiKey(id: "${id}") { status } }`;

describe.each(deployments.filter(({ available }) => available))('the reserve, on $name', ({ options }) => {
  /** A family whose child has used up its limit, and an operator's key that has used up its own. */
  async function open(more) {
    const market = await openMarket({ ...options(), ...more });
    const family = await market.issueFamily();
    const operator = await market.issue({ calls: 1, scopes: ['*'] });
    expect([await family.child.drain(), await operator.drain()]).toEqual([5, 1]);
    market.ran.length = 0;
    return { ...market, ...family, operator };
  }

  it('lets a parent find and revoke the child that used up its limit', async () => {
    const { parent, child } = await open();
    expect(await parent.outcome('{ plain }')).toBe('RATE_LIMITED');
    expect((await parent.manage.list()).value.nodes.map(({ id }) => id)).toContain(child.id);
    expect(await parent.call(revoking(child))).toMatchObject({ status: 200, remaining: 0 });
    expect(await child.outcome('{ plain }')).toBe('REVOKED_API_KEY');
  });

  it('pays for each field that finds or stops keys', async () => {
    const { operator, child } = await open();
    const id = `id: "${child.id}"`;
    const operations = [
      whoAmI,
      '{ currentApiKeyAccess { scopes } }',
      `{ apiKey(${id}) { usage { allowed } } }`,
      '{ apiKeys { nodes { id } } }',
      '{ apiKeyEvents { nodes { id } } }',
      '{ apiAccessPaused }',
      '{ __typename a: apiAccessPaused ...F plain @skip(if: true) } fragment F on Query { currentApiKey { id } }',
      `mutation { revokeApiToken(token: "${await child.token()}") }`,
      `mutation { rotateApiKeySigningSecret(${id}) }`,
      `mutation { rotateApiKey(${id}) { key } }`,
      `mutation { rotateApiKey(${id}, graceSeconds: 0) { key } }`,
      `mutation { updateApiKey(${id}, input: { enabled: false }) { id } }`,
      revoking(child),
      'mutation { revokeApiKeys(ownerId: "ann") }',
      `mutation { deleteApiKey(${id}) }`,
      'mutation { setApiAccessPaused(paused: true) }',
    ];
    for (const query of operations) expect(await operator.outcome(query), query).toBe('OK');
    expect(await operator.drain(whoAmI)).toBe(60 - operations.length);
  });

  it('pays for nothing further, alone or mixed in, and loses nothing by refusing', async () => {
    const { operator, child, ran } = await open();
    const id = `id: "${child.id}"`;
    const further = [
      '{ plain }',
      '{ apiKeys: plain }',
      '{ apiKeyScopes { name } }',
      '{ apiAccessPaused plain }',
      '{ apiAccessPaused apiKeyScopes { name } }',
      '{ apiAccessPaused __schema { types { name } } }',
      '{ apiAccessPaused ...F } fragment F on Query { ... { plain } }',
      'mutation { createApiKey(input: { name: "new" }) { key } }',
      'mutation { createApiToken { token } }',
      `mutation { adjustApiKeyCredits(${id}, by: 1) { id } }`,
      `mutation { rotateApiKey(${id}, graceSeconds: 1) { key } }`,
      `mutation ($grace: Int = 1) { rotateApiKey(${id}, graceSeconds: $grace) { key } }`,
      `mutation { updateApiKey(${id}, input: {}) { id } }`,
      `mutation { updateApiKey(${id}, input: { enabled: true }) { id } }`,
      `mutation { updateApiKey(${id}, input: { enabled: false, name: "other" }) { id } }`,
      `mutation { updateApiKey(${id}, input: { enabled: false, expiresAt: null }) { id } }`,
      'mutation { setApiAccessPaused(paused: false) }',
      `mutation { revokeApiKey(${id}) { id } buy }`,
      `mutation { revokeApiKey(${id}) { id } verifyApiKey(input: { key: "${child.key}" }) { code } }`,
    ];
    for (const query of further) {
      for (const path of ['/graphql', '/bare'])
        expect(await operator.outcome(`${query} # apiKey`, { path }), query).toBe('RATE_LIMITED');
    }
    expect(await operator.outcome('{ __typename } # apiKey')).toBe('RATE_LIMITED');
    expect([ran, await operator.drain(whoAmI)]).toEqual([[], 60]);
  });

  it('judges arguments that come as variables', async () => {
    const { operator, child } = await open();
    expect((await operator.manage.update(child.id, { enabled: false, name: 'other' })).status).toBe(429);
    expect((await operator.manage.update(child.id, { enabled: false })).value.status).toBe('DISABLED');
  });

  it('pays for each urgent operation of a batch, and for no other', async () => {
    const { parent, ran } = await open();
    expect(await parent.outcome([whoAmI, '{ plain }', whoAmI])).toBe('OK,RATE_LIMITED,OK');
    expect(await parent.outcome(['{ plain }', whoAmI, '{ plain }'])).toBe('RATE_LIMITED,OK,RATE_LIMITED');
    expect(await parent.outcome([whoAmI, '{ plain }'], { path: '/bare' })).toBe('OK,RATE_LIMITED');
    expect([ran, await parent.drain(whoAmI)]).toEqual([[], 56]);
  });

  it('is out of reach of children, tokens and keys without keys:write', async () => {
    const { parent, child, issue, send } = await open();
    const service = await issue({ calls: 1, scopes: ['keys:read', 'keys:verify'] });
    // This key's first guess is a free call, so only its bill can refuse it.
    const queries = [whoAmI, `${whoAmI} # verifyApiKey`];
    await service.drain();
    for (const key of [child.key, await parent.token(), await child.token(), service.key])
      for (const query of queries) expect((await send(query, { key })).status).toBe(429);
    // Nor is a document read for a key that it cannot help.
    expect((await service.call('{ apiKey }')).status).toBe(429);
    expect((await parent.call('{ verifyApiKey }')).status).toBe(429);
    expect(await parent.drain(whoAmI)).toBe(60);
  });

  it('ends at 60, however many ask at once, and is not touched while the limits have room', async () => {
    const { parent } = await (await open()).issueFamily({ calls: 3 });
    const codes = await Promise.all(Array.from({ length: 70 }, () => parent.outcome(whoAmI)));
    expect(codes.toSorted()).toEqual([...Array(63).fill('OK'), ...Array(7).fill('RATE_LIMITED')]);
  });

  it('counts an urgent operation that is forbidden', async () => {
    const { parent } = await open();
    expect(await parent.outcome('mutation { setApiAccessPaused(paused: true) }')).toBe('FORBIDDEN');
    expect(await parent.drain(whoAmI)).toBe(59);
  });

  it('works over GET and over a WebSocket', async () => {
    const { parent, child, socketUrl } = await open();
    expect(await parent.outcome(whoAmI, { method: 'GET' })).toBe('OK');
    expect(await parent.outcome('{ apiKey: plain }', { method: 'GET' })).toBe('RATE_LIMITED');
    const start = connect(socketUrl, { params: { apiKey: parent.key } });
    expect(await start('{ apiKey: plain }')()).toEqual({ refused: 'RATE_LIMITED' });
    expect(await start(revoking(child))()).toEqual({ data: { revokeApiKey: { status: 'REVOKED' } } });
  });

  it('works where the context is given only the raw body', async () => {
    const { keyscope, parent } = await open();
    const rawBody = Buffer.from(JSON.stringify({ query: whoAmI }));
    const { auth } = await keyscope.context(requestFrom({ key: parent.key }), { rawBody });
    expect(auth.key.id).toBe(parent.id);
  });

  it('is not offered by a route guard', async () => {
    const { parent } = await open();
    expect(await parent.outcome(whoAmI, { path: '/guarded/0' })).toBe('RATE_LIMITED');
  });

  it.each([{}, { nonce: 'n-1' }])('accepts a signed request once, with %j', async (request) => {
    const { parent, child } = await open();
    const send = await parent.signed(revoking(child), request);
    expect([await send(), await send()]).toEqual(['OK', 'REPLAYED_REQUEST']);
    expect(await parent.drain(whoAmI)).toBe(59);
  });
});

it("the reserve does not pay for a host's own field with an urgent name", async () => {
  const { send, issue } = await openApi({
    typeDefs: 'type Query { apiKeys: Int }',
    protect: { management: false },
  });
  const { key } = await issue({ scopes: ['keys:write'], rateLimits: perDay(1) });
  expect([(await send('{ apiKeys }', { key })).status, (await send('{ apiKeys }', { key })).status]).toEqual([
    200, 429,
  ]);
});

it('the reserve is whole again after a minute', async () => {
  const now = manualClock();
  const { parent } = await (await openMarket({ now })).issueFamily({ calls: 1 });
  expect(await parent.drain(whoAmI)).toBe(61);
  now.advance(59);
  expect(await parent.drain(whoAmI)).toBe(0);
  now.advance(1);
  expect(await parent.drain(whoAmI)).toBe(60);
});

it('pays for an invalid document that it has let in', async () => {
  const operator = await (await openMarket()).issue({ calls: 1, scopes: ['*'] });
  await operator.drain();
  for (const query of ['{ apiKeys }', '{ apiKeys {']) expect((await operator.call(query)).status).toBe(400);
  expect(await operator.drain(whoAmI)).toBe(58);
});

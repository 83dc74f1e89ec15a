import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:http';
import { parse, subscribe } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { generateKey } from 'keyscope';
import { openApi, requestFrom } from '../support/library.js';
import { connect } from '../support/socket.js';

const typeDefs = `
  type Order @owner(field: "ownerId", unless: ["orders:all"]) { id: ID, ownerId: ID }
  type Query {
    login: String @public
    who: String @auth
    orders: [Order!] @auth(scopes: ["orders:read"])
    store(id: ID!): ID @auth @resource(type: "store", arg: "id")
    export: Int @auth @rateLimit(limit: 1, windowSeconds: 600)
    report: Int @auth @credits(cost: 5)
  }
  type Subscription { news: String @auth(scopes: ["orders:read"]) }`;

async function open(options = {}) {
  const bus = new EventEmitter();
  const sessions = {
    ann: { id: 'ann', ownerId: 'acme', scopes: ['orders:read'], claims: { a: 1 } },
    staff: { id: 'sam', ownerId: null, scopes: ['*'] },
  };
  const resolvers = {
    Query: {
      login: () => 'welcome',
      who: (_, __, { auth }) => JSON.stringify([auth.kind, auth.userId, auth.ownerId, auth.claims]),
      orders: () => ['acme', 'rival'].map((ownerId) => ({ id: ownerId, ownerId })),
      store: (_, { id }) => id,
      export: () => 1,
      report: () => 1,
    },
    Subscription: { news: { subscribe: () => on(bus, 'news'), resolve: ([text]) => text } },
  };
  const identify = vi.fn(
    async (_, { header, connectionParams }) => sessions[connectionParams?.session ?? header('Cookie')],
  );
  const api = await openApi({ typeDefs, resolvers, identify, ...options });
  const as = (cookie, query, { headers, ...rest } = {}) =>
    api.send(query, { headers: { cookie, ...headers }, ...rest });
  return { ...api, bus, sessions, identify, as };
}

describe('a signed-in user', () => {
  it('meets the same directives as a key', async () => {
    const { as, sessions } = await open();
    sessions.bob = { id: 'bob', name: null, ownerId: 'rival', resources: [{ type: 'store', ids: ['1'] }] };

    expect((await as('ann', '{ orders { id } }')).data).toEqual({ orders: [{ id: 'acme' }] });
    expect((await as('staff', '{ orders { id } }')).data.orders).toHaveLength(2);
    const { data, errors, headers } = await as('bob', '{ orders { id } a: store(id: 1) b: store(id: 2) }');
    expect(data).toEqual({ orders: null, a: '1', b: null });
    expect(errors[0].message).toBe('Query.orders needs the scope orders:read.');
    expect(headers['cache-control']).toBe('no-store');
  });

  it('is told apart from a key and a token, and a key beside a cookie is the key', async () => {
    const { as, keyWith, identify } = await open();
    const key = await keyWith();
    const token = (await as('', 'mutation { createApiToken { token } }', { key })).data.createApiToken.token;
    const who = async (key) => JSON.parse((await as('ann', '{ who }', { key })).data.who);

    expect(await who(key)).toEqual(['key', null, null, null]);
    expect(await who(token)).toEqual(['token', null, null, null]);
    expect((await as('ann', '{ who }', { key: generateKey() })).code).toBe('INVALID_API_KEY');
    expect(identify).not.toHaveBeenCalled();
    expect(await who()).toEqual(['user', 'ann', 'acme', { a: 1 }]);
    expect((await as('ann', 'mutation { createApiToken { token } }')).code).toBe('FORBIDDEN');
  });

  it('is anonymous with a stale cookie, and can still log in', async () => {
    const { as } = await open();

    expect((await as('stale', '{ login }')).data).toEqual({ login: 'welcome' });
    expect(await as('stale', '{ who }')).toMatchObject({ status: 401, code: 'MISSING_API_KEY' });
  });

  it("is bound by no default limit, plan, suspension, pause or lockout, and is not its owner's usage", async () => {
    const one = [{ limit: 1, windowSeconds: 600 }];
    const plans = {
      free: { scopes: [], rateLimits: one, credits: { refillAmount: 1, refillInterval: 'DAY' } },
    };
    const { as, keyscope } = await open({
      plans,
      defaultPlan: 'free',
      defaultRateLimits: one,
      anonymousRateLimits: one,
    });
    const ip = '192.0.2.1';
    await keyscope.owners.update('acme', { enabled: false });
    await keyscope.setAccessPaused(true);
    for (let guess = 0; guess < 3; guess++) await keyscope.verify(generateKey(), { ip });

    for (let call = 0; call < 3; call++)
      expect((await as('ann', '{ report orders { id } }', { ip })).body).toEqual({
        data: { report: 1, orders: [{ id: 'acme' }] },
      });
    expect((await as('stale', '{ login }', { ip })).code).toBe('LOCKED_OUT');
    expect(await keyscope.owners.usage('acme')).toEqual([]);
  });

  it("has the limits that identify gives and those of fields, apart from another owner's user of that id", async () => {
    const { as, sessions } = await open();
    sessions.ann.rateLimits = [{ limit: 2, windowSeconds: 600 }];
    sessions.namesake = { ...sessions.ann, ownerId: 'rival' };
    const statuses = [];

    for (const query of ['{ export }', '{ export }', '{ who }', '{ who }'])
      statuses.push((await as('ann', query)).status);

    expect(statuses).toEqual([200, 429, 200, 429]);
    expect((await as('namesake', '{ export }')).status).toBe(200);
  });

  it("is held to the server's own address rules", async () => {
    const { as } = await open({ allowedIps: ['192.0.2.0/24'] });

    expect((await as('ann', '{ who }')).code).toBe('IP_NOT_ALLOWED');
  });

  it('passes a route guard, which asks once for the whole request', async () => {
    const { keyscope, identify } = await open();
    const request = requestFrom({ method: 'GET', headers: { cookie: 'ann' } });

    expect((await keyscope.verifyRequest(request, { scopes: ['orders:read'] })).auth.userId).toBe('ann');
    expect((await keyscope.verifyRequest(request, { scopes: ['orders:write'] })).status).toBe(403);
    expect(identify).toHaveBeenCalledTimes(1);
    expect((await keyscope.verify('')).code).toBe('MISSING_API_KEY');
  });

  it('is named in the events of its denials', async () => {
    const { as, keyscope } = await open();

    await as('ann', '{ apiKeys { nodes { id } } }');

    expect((await keyscope.keys.events()).nodes).toMatchObject([
      { type: 'request.denied', keyId: null, actorKeyId: null, actorUserId: 'ann', ownerId: 'acme' },
    ]);
  });
});

describe('an identify that fails', () => {
  const thrower = () => {
    throw new TypeError('bad cookie s3cret');
  };
  it.each([
    ['throws', thrower, 'The identify function threw TypeError'],
    ['rejects', async () => thrower(), 'The identify function threw TypeError'],
    ['leaves out ownerId', () => ({ id: 'a', scopes: ['*'] }), 'identify.ownerId: must be given'],
    [
      'gives an undefined ownerId',
      () => ({ id: 'a', ownerId: undefined }),
      'identify.ownerId: must be given',
    ],
    ['gives an empty ownerId', () => ({ id: 'a', ownerId: '' }), 'identify.ownerId: must not be empty'],
    [
      'gives a number for an id',
      () => ({ id: 7, ownerId: 'a' }),
      'identify.id: Invalid input: expected string',
    ],
    [
      'misspells a restriction',
      () => ({ id: 'a', ownerId: 'a', resource: [] }),
      'identify.resource: unknown name',
    ],
    [
      'names an unknown role',
      () => ({ id: 'a', ownerId: 'a', roles: ['x'] }),
      'identify.roles: the configuration',
    ],
    ['gives true', () => true, 'identify: Invalid input: expected object'],
    ['gives text', () => 's3cret', 'identify: Invalid input: expected object'],
  ])('and %s gives 503, and the log names the cause', async (_, identify, cause) => {
    const { as, keyscope } = await open({ identify });

    const answer = await as('s3cret', '{ login }');

    expect(answer).toMatchObject({ status: 503, code: 'SERVICE_UNAVAILABLE' });
    expect(keyscope.logs.at(-1)).toMatchObject({ level: 'error', error: expect.stringContaining(cause) });
    expect(JSON.stringify([answer, keyscope.logs])).not.toContain('s3cret');
  });

  it('and hangs gives 503 after ten seconds', async () => {
    const { keyscope } = await open({ identify: () => new Promise(() => {}) });
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());

    const verdict = keyscope.verifyRequest(requestFrom());
    await vi.advanceTimersByTimeAsync(10_000);

    expect((await verdict).status).toBe(503);
    expect(keyscope.logs.at(-1).error).toBe('The identify function gave no answer in 10000 ms');
  });
});

describe('a request with a session', () => {
  const own = 'http://api.test';
  it.each([
    [true, { origin: own }],
    [true, { origin: own, 'sec-fetch-site': 'same-origin' }],
    [true, { origin: 'https://public.test', 'sec-fetch-site': 'same-origin' }],
    [true, { 'sec-fetch-site': 'none' }],
    [true, { origin: 'https://app.test', 'sec-fetch-site': 'cross-site' }],
    [true, { 'content-type': 'application/json' }],
    [false, { origin: 'http://evil.test', 'content-type': 'application/json' }],
    [false, { origin: 'http://api.test:81', 'apollo-require-preflight': '1' }],
    [false, { origin: 'null' }],
    [false, { origin: 'http://blog.api.test', 'sec-fetch-site': 'same-site' }],
    [false, { 'sec-fetch-site': 'cross-site', 'content-type': 'application/json' }],
    [false, { origin: own, 'x-forwarded-proto': 'https' }],
    [false, { 'content-type': 'text/plain' }],
  ])('is the user (%s) with the headers %j', async (isUser, headers) => {
    const { keyscope, identify } = await open({
      trustedOrigins: ['https://app.test'],
      trustProxy: ['127.0.0.1'],
    });

    const verdict = await keyscope.verifyRequest(
      requestFrom({ headers: { host: 'api.test', cookie: 'ann', ...headers } }),
    );

    expect([verdict.valid, identify.mock.calls.length]).toEqual([isUser, Number(isUser)]);
    if (!isUser) expect(verdict.body.errors[0].message).toContain('trustedOrigins');
  });
});

describe('on a WebSocket', () => {
  async function openSocket() {
    const api = await open();
    const server = createServer();
    const served = useServer(api.keyscope.webSocket(api.schema), new WebSocketServer({ server }));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(async () => {
      await served.dispose();
      server.close();
    });
    const host = `127.0.0.1:${server.address().port}`;
    const publish = async (text) => {
      await vi.waitFor(() => expect(api.bus.listenerCount('news')).toBe(1), 10_000);
      api.bus.emit('news', text);
    };
    return { ...api, host, publish, client: (how) => connect(`ws://${host}`, how) };
  }

  it('a user comes by cookie or by parameter, and not from another origin', async () => {
    const { client, host } = await openSocket();
    const who = async (how) => client(how)('{ who }')();
    const ann = { data: { who: expect.stringContaining('"ann"') } };

    expect(await who({ headers: { cookie: 'ann', origin: `http://${host}` } })).toEqual(ann);
    expect(await who({ params: { session: 'ann' } })).toEqual(ann);
    const forged = {
      headers: { cookie: 'ann', origin: 'http://evil.test' },
      params: { origin: `http://${host}` },
    };
    expect(await who(forged)).toEqual({ refused: 'MISSING_API_KEY' });
  });

  it.each([
    ['signs out', () => undefined, 'MISSING_API_KEY'],
    ['becomes another', (user) => ({ ...user, id: 'bob' }), 'MISSING_API_KEY'],
    ['loses a scope', (user) => ({ ...user, scopes: [] }), 'FORBIDDEN'],
    ['moves to another owner', (user) => ({ ...user, ownerId: 'rival' }), 'FORBIDDEN'],
  ])('a subscription ends before its next event when the user %s', async (_, change, code) => {
    const { client, publish, sessions } = await openSocket();
    const next = client({ headers: { cookie: 'ann' } })('subscription { news }');
    await publish('first');
    expect(await next()).toEqual({ data: { news: 'first' } });

    sessions.ann = change(sessions.ann);
    await publish('second');

    expect(await next()).toMatchObject({ data: { news: null }, errors: [{ extensions: { code } }] });
    expect(await next()).toBe('complete');
  });

  it.each([
    [{ enabled: false }, 'DISABLED_API_KEY'],
    [{ plan: 'none' }, 'FORBIDDEN'],
  ])("a key's subscription ends when its owner gets %j", async (input, code) => {
    const { keyscope, schema, bus, issue } = await open({ plans: { none: { scopes: [] } } });
    const { key } = await issue({ ownerId: 'acme', scopes: ['orders:read'] });
    const contextValue = await keyscope.context(requestFrom({ key }));
    const events = await subscribe({ schema, document: parse('subscription { news }'), contextValue });

    await keyscope.owners.update('acme', input);
    bus.emit('news', 'late');

    expect((await events.next()).value.errors[0].extensions.code).toBe(code);
  });
});

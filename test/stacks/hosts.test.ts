import { once } from 'node:events';
import { get } from 'node:http';
import { parse } from 'graphql';
import { generateKey } from 'keyscope';
import { deriveToken, signRequest } from 'keyscope/client';
import { describe, expect, test } from 'vitest';
import { hosts } from './hosts.js';
import { openShop, orders } from './shop.js';

const perHour = (limit) => [{ limit, windowSeconds: 3600 }];
/** Mercurius compiles a document the second time that it sees it. */
const thrice = async (check) => {
  for (let turn = 0; turn < 3; turn++) await check(turn);
};

describe.each(hosts)('$name', ({ start }) => {
  test('serves public fields to anyone, and asks for a key otherwise', async () => {
    const { send, post, keyWith } = await openShop(start);
    const open = await send('{ status }');
    expect(open).toMatchObject({ status: 200, data: { status: 'ok' } });
    const closed = await send('mutation { ship }');
    expect(closed).toMatchObject({ status: 401, code: 'MISSING_API_KEY', data: undefined });
    expect(closed.headers['www-authenticate']).toContain('realm=');

    const key = await keyWith({ rateLimits: perHour(9) });
    expect(await post(undefined, { key, method: 'GET', path: '/graphql?query={me}' })).toMatchObject({
      status: 200,
      data: { me: 'key of ann' },
      headers: { 'cache-control': 'no-store', 'x-ratelimit-limit': '9', 'x-ratelimit-remaining': '8' },
    });
  });

  test('answers 400 where a document does not say which operation to run', async () => {
    const { send } = await openShop(start);
    const answer = await send('query A { status } query B { status }');
    expect(answer).toMatchObject({ status: 400, code: 'OPERATION_RESOLUTION_FAILURE' });
  });

  test('refuses a bad key and a limited one with their status and headers', async () => {
    const { send, post, keyWith, ran } = await openShop(start);
    for (const body of [{ query: '{ status }' }, [{ query: '{ status }' }, { query: '{ me }' }]]) {
      const bad = await post(body, { key: generateKey() });
      expect(bad.status).toBe(401);
      expect(bad.body).toEqual({
        errors: [{ message: expect.any(String), extensions: { code: 'INVALID_API_KEY' } }],
      });
      expect(bad.headers).toMatchObject({
        'www-authenticate': expect.any(String),
        'cache-control': 'no-store',
      });
    }
    const key = await keyWith({ rateLimits: perHour(1) });
    await send('{ me }', { key });
    const limited = await send('{ status }', { key });
    expect(limited).toMatchObject({
      status: 429,
      code: 'RATE_LIMITED',
      headers: { 'x-ratelimit-remaining': '0' },
    });
    expect(Number(limited.headers['retry-after'])).toBeGreaterThan(0);
    expect(ran).toEqual([]);
  });

  test('lets formatRefusal change a refusal of the request or of the operation', async () => {
    const formatRefusal = ({ code }) => ({
      status: 418,
      message: code,
      headers: { link: '</help>' },
      extensions: { a: 1 },
    });
    const { send, keyWith } = await openShop(start, { hooks: { formatRefusal } });
    for (const [key, message] of [
      [generateKey(), 'INVALID_API_KEY'],
      [await keyWith(), 'FORBIDDEN'],
    ]) {
      expect(await send('mutation { ship }', { key })).toMatchObject({
        status: 418,
        headers: { link: '</help>' },
        errors: [{ message, extensions: { a: 1 } }],
      });
    }
  });

  test('charges what a query costs, and says so in answers and refusals', async () => {
    const { send, post, keyWith, ran, overSocket } = await openShop(start, {
      cost: { max: 25, limits: perHour(20) },
    });
    const key = await keyWith();
    const query = '{ orders { id } }';
    await thrice(async (turn) => {
      const cost = { estimated: 10, actual: 2, limit: 20, remaining: 18 - 2 * turn };
      expect((await send(query, { key })).body.extensions).toEqual({ cost });
    });
    expect((await overSocket(query, key)).extensions.cost).toMatchObject({ actual: 2, remaining: 12 });
    const batch = await post([{ query: '{ order(id: 1) { id } }' }, { query: '{ me }' }], { key });
    expect(batch.body.map(({ extensions }) => extensions.cost.actual)).toEqual([1, 0]);

    ran.length = 0;
    for (const [aliases, status, code, cost] of [
      ['a b', 429, 'RATE_LIMITED', { estimated: 20, limit: 20, remaining: 11 }],
      ['a b c', 400, 'LIMIT_EXCEEDED', { estimated: 30, limit: 25 }],
    ]) {
      const refused = await send(`{ ${aliases.replace(/\w/g, '$&: orders { id }')} }`, { key });
      expect(refused).toMatchObject({ status, errors: [{ extensions: { code, cost } }] });
      expect(refused.body).toEqual({ errors: refused.errors, extensions: { cost } });
      expect('retry-after' in refused.headers).toBe(status === 429);
    }
    expect(ran).toEqual([]);
  });

  test('shows each key its own schema', async () => {
    const { send, keyWith, overSocket, errorsOverSocket } = await openShop(start, {
      introspection: 'scoped',
    });
    const [plain, billing] = [await keyWith(), await keyWith({ scopes: ['read', 'billing'] })];
    const query = '{ __type(name: "Order") { fields { name } } }';
    const count = ({ data }) => data.__type.fields.length;
    await thrice(async () => {
      expect([count(await send(query, { key: billing })), count(await send(query, { key: plain }))]).toEqual([
        4, 2,
      ]);
    });
    expect(count(await overSocket(query, plain))).toBe(2);
    expect((await send(query)).status).toBe(401);
    const mixed = '{ me __type(name: "Order") { fields { name } } }';
    expect((await send(mixed, { key: plain })).status).toBe(403);
    expect(await errorsOverSocket(mixed, plain)).toContain('FORBIDDEN');
  });

  test("gives no field another's resolver, whatever the aliases", async () => {
    const { send, keyWith } = await openShop(start);
    const key = await keyWith({ scopes: ['read', 'billing'] });
    await thrice(async () => {
      const { data } = await send('{ order(id: 1) { a: total } a_order: me }', { key });
      expect(data).toEqual({ order: { a: 10 }, a_order: 'key of ann' });
    });
  });

  test('gives each caller its own rows and fields of one document', async () => {
    const { send, keyWith } = await openShop(start);
    const [ann, bob] = [await keyWith(), await keyWith({ ownerId: 'bob', scopes: ['read', 'billing'] })];
    const query = '{ orders { id total } slowOrders { id } }';
    await thrice(async () => {
      const [anns, bobs] = await Promise.all([send(query, { key: ann }), send(query, { key: bob })]);
      expect(anns.data).toEqual({
        orders: [
          { id: '1', total: null },
          { id: '3', total: null },
        ],
        slowOrders: [{ id: '1' }, { id: '3' }],
      });
      expect(anns.errors.map(({ path, extensions }) => `${path.join('.')} ${extensions.code}`)).toEqual([
        'orders.0.total FORBIDDEN',
        'orders.1.total FORBIDDEN',
      ]);
      expect(bobs.body).toEqual({ data: { orders: [{ id: '2', total: 20 }], slowOrders: [{ id: '2' }] } });
      expect(await send('{ slowOrders { cost } }', { key: ann })).toMatchObject({
        status: 200,
        data: { slowOrders: null },
        code: 'FORBIDDEN',
      });
    });
  });

  test('checks ids in variables, and loads an object before a mutation', async () => {
    const { send, keyWith, ran } = await openShop(start);
    const key = await keyWith({ scopes: ['read', 'write'], resources: [{ type: 'order', ids: ['1'] }] });
    const ask = (query, id) => send(query, { key, variables: { id } });
    await thrice(async () => {
      const read = 'query ($id: ID!) { order(id: $id) { id } }';
      expect((await ask(read, '1')).data).toEqual({ order: { id: '1' } });
      expect(await ask(read, '3')).toMatchObject({ data: { order: null }, code: 'FORBIDDEN' });
      const cancel = 'mutation ($id: ID!) { cancel(id: $id) }';
      expect(await ask(cancel, '2')).toMatchObject({ data: { cancel: null }, code: 'FORBIDDEN' });
      expect((await ask(cancel, '1')).data).toEqual({ cancel: true });
    });
    expect(ran).toEqual(['cancel', 'cancel', 'cancel']);
  });

  test('runs and charges the operation that was named, and the selections that were included', async () => {
    const { send, issue, creditsOf, ran } = await openShop(start);
    const issued = await issue({ credits: { remaining: 100 } });
    const { key } = issued;
    const two = 'query A { status } query B { report }';
    await thrice(() => send(two, { key, operationName: 'A' }));
    expect((await send(two, { key, operationName: 'B' })).data).toEqual({ report: 'done' });
    const twice = 'query ($no: Boolean!) { ...F @skip(if: $no) ...F } fragment F on Query { status }';
    await thrice(async () =>
      expect((await send(twice, { key, variables: { no: true } })).data).toEqual({ status: 'ok' }),
    );
    expect(ran.filter((name) => name === 'report')).toHaveLength(1);
    expect(await creditsOf(issued)).toBe(100 - 3 - 5 - 3);
  });

  test('keeps introspection and suggestions for callers with a key', async () => {
    const { send, keyWith } = await openShop(start);
    const key = await keyWith();
    const query = '{ status __type(name: "Order") { name } }';
    const misspelt = ['query ($c: Colour) { paint(colour: $c) }', { c: 'CRIMSOM' }];
    await thrice(async () => {
      expect((await send(query, { key })).data.__type).toEqual({ name: 'Order' });
      expect(await send(query)).toMatchObject({ status: 401, code: 'MISSING_API_KEY', data: undefined });
      const invalid = await send('{ ordrs { id } }');
      expect(invalid.status).toBe(400);
      expect(invalid.errors[0].message).toBe('Cannot query field "ordrs" on type "Query".');
      expect((await send('{ ordrs { id } }', { key })).text).toContain('Did you mean');
      const badValue = await send(misspelt[0], { variables: misspelt[1] });
      expect(badValue.text).toContain('CRIMSOM');
      expect(badValue.text).not.toContain('CRIMSON');
    });
  });

  test('counts each operation of a batch, and says "try again" only if none ran', async () => {
    const { post, send, keyWith } = await openShop(start);
    const key = await keyWith({ rateLimits: perHour(2) });
    const partly = await post(Array(3).fill({ query: '{ me }' }), { key });
    expect(partly.status).toBe(200);
    expect(partly.headers['retry-after']).toBeUndefined();
    expect(partly.body.map(({ data, errors }) => data?.me ?? errors[0].extensions.code).sort()).toEqual([
      'RATE_LIMITED',
      'key of ann',
      'key of ann',
    ]);

    const other = await keyWith();
    await send('{ a: report b: report }', { key: other });
    const none = await post(Array(2).fill({ query: '{ report }' }), { key: other });
    expect(none).toMatchObject({ status: 429, headers: { 'retry-after': expect.any(String) } });
  });

  test('charges a call and no credits for what is invalid, or is stopped by the host', async () => {
    const { post, send, issue, creditsOf, ran } = await openShop(start);
    const issued = await issue({ rateLimits: perHour(20), credits: { remaining: 100 } });
    const { key } = issued;
    await post([{ query: '{ nothing }' }, { query: '{' }, { query: '{ nothing }' }], { key });
    await thrice(() => send('query Vetoed { report }', { key }));
    expect([ran, await creditsOf(issued)]).toEqual([[], 100]);
    expect(await send('{ report }', { key })).toMatchObject({
      data: { report: 'done' },
      headers: { 'x-ratelimit-remaining': '13' },
    });
    expect(await creditsOf(issued)).toBe(95);
  });

  test('checks a signature over the bytes that were sent, once', async () => {
    const { post, issue } = await openShop(start);
    const { key, signingSecret } = await issue({ scopes: ['write'], requireSignature: true });
    const payload = '{ "query" :  "mutation { ship }", "variables": { "é": 1 } }';
    const headers = await signRequest({ signingSecret, payload });
    expect(await post(payload.replace(':  ', ': '), { key, headers })).toMatchObject({
      status: 401,
      code: 'INVALID_SIGNATURE',
    });
    expect((await post(payload, { key, headers })).data).toEqual({ ship: true });
    expect((await post(payload, { key, headers })).code).toBe('REPLAYED_REQUEST');
    expect((await post(payload, { key })).code).toBe('SIGNATURE_REQUIRED');
  });

  test('does not read the bytes of a signed JSON query as a form or a query string', async () => {
    const { origin, post, issue, ran } = await openShop(start);
    const { key, signingSecret } = await issue({ scopes: ['read', 'write'], requireSignature: true });
    const payloadWith = (query) => JSON.stringify({ query: '{me}', variables: { text: `&query=${query}&` } });
    const signed = async (payload) => ({
      'x-api-key': key,
      ...(await signRequest({ signingSecret, payload })),
    });
    const [write, read] = [payloadWith('mutation{ship}'), payloadWith('{orders{id}}')];
    expect((await post(write, { headers: await signed(write) })).data).toEqual({ me: 'key of ann' });

    const form = { ...(await signed(write)), 'content-type': 'application/x-www-form-urlencoded' };
    const asForm = await fetch(`${origin}/graphql`, { method: 'POST', headers: form, body: write });
    // Not with fetch, which would escape the quotes.
    const headers = { ...(await signed(read)), 'apollo-require-preflight': '1' };
    const [asQuery] = await once(get(origin, { path: `/graphql?${read}`, headers }), 'response');

    expect([asForm.ok, asQuery.resume().statusCode, ran]).toEqual([false, 401, []]);
    const plain = 'query=%7Bme%7D';
    const ordinary = await post(undefined, {
      method: 'GET',
      path: `/graphql?${plain}`,
      headers: await signed(plain),
    });
    expect(ordinary.data).toEqual({ me: 'key of ann' });
  });

  test("knows the client's address", async () => {
    const { send, keyWith } = await openShop(start);
    expect((await send('{ me }', { key: await keyWith({ allowedIps: ['127.0.0.1'] }) })).status).toBe(200);
    const elsewhere = {
      key: await keyWith({ allowedIps: ['192.0.2.1'] }),
      headers: { 'x-forwarded-for': '192.0.2.1' },
    };
    expect(await send('{ me }', elsewhere)).toMatchObject({ status: 403, code: 'IP_NOT_ALLOWED' });
  });

  test('takes credentials out of errors', async () => {
    const { send, errorsOverSocket, keyWith } = await openShop(start);
    const key = await keyWith();
    const expectRedacted = (text) => {
      expect(text).toContain('[redacted]');
      expect(text).not.toContain(key);
    };
    await thrice(async () => {
      expectRedacted(
        (await send('query ($t: String) { leak(text: $t) }', { key, variables: { t: key } })).text,
      );
      expectRedacted((await send(`{ paint(colour: "${key}") }`, { key })).text);
    });
    expectRedacted(await errorsOverSocket(`{ leak(text: "${key}") }`, key));
    expectRedacted(await errorsOverSocket(`subscription { broken(text: "${key}") }`, key));
  });

  test('reads a query as GraphQL text, and never as a syntax tree', async () => {
    const { send, keyWith, ran } = await openShop(start);
    const key = await keyWith();
    const query = parse('{ orders { id } }', { noLocation: true });
    await thrice(async () => {
      for (const text of [
        JSON.stringify(query),
        `\n ${JSON.stringify(query, null, 1)}`,
        '{}',
        'null',
        '[]',
        '1',
      ]) {
        const { status, errors } = await send(text, { key });
        expect([status, errors[0].message], text).toEqual([400, expect.stringContaining('Syntax Error')]);
      }
    });
    expect(ran).toEqual([]);
  });

  test('refuses a variable that an executor could read from a prototype, or lose', async () => {
    const { send, keyWith } = await openShop(start);
    const key = await keyWith();
    const using = (name, rest = '') => `query ($${name}: Colour ${rest}) { status paint(colour: $${name}) }`;
    await thrice(async () => {
      for (const query of [using('__proto__', '= CRIMSON'), using('toString')]) {
        const { status, errors } = await send(query, { key });
        expect([status, errors[0].message]).toEqual([403, expect.stringContaining('Rename it')]);
      }
      const variables = { constructor: 'CRIMSON' };
      expect((await send(using('constructor'), { key, variables })).data.status).toBe('ok');
      expect((await send(using('valueOf', '= CRIMSON'), { key })).data.status).toBe('ok');
    });
  });

  test('serves the management API', async () => {
    const { send, keyscope } = await openShop(start);
    const { key } = await keyscope.createRootKey();
    await thrice(async (turn) => {
      const made = await send(
        'mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { key apiKey { name createdAt credits { remaining } } } }',
        { key, variables: { input: { name: 'made', scopes: ['read'], credits: { remaining: 3 } } } },
      );
      expect(made.errors).toBeUndefined();
      expect(made.data.createApiKey.apiKey).toEqual({
        name: 'made',
        createdAt: expect.stringMatching(/Z$/),
        credits: { remaining: 3 },
      });
      const listed = await send('{ apiKeys { nodes { name status scopes } } }', { key });
      expect(listed.errors).toBeUndefined();
      expect(listed.data.apiKeys.nodes).toHaveLength(turn + 2);
    });
  });

  test("identifies a user by what the host's middleware found, unless another site sent them", async () => {
    const identify = (request, { connectionParams }) => {
      const id = request.user ?? connectionParams?.session;
      return id && { id, ownerId: id, scopes: ['read'] };
    };
    const { send, socket } = await openShop(start, { identify });
    const cookie = 'session=bob';
    expect((await send('{ me }', { headers: { cookie } })).data).toEqual({ me: 'user of bob' });
    const origin = 'https://other.example';
    expect((await send('{ me }', { headers: { cookie, origin } })).code).toBe('MISSING_API_KEY');
    const params = { session: 'bob' };
    expect(await socket({ params })('{ me }')()).toEqual({ data: { me: 'user of bob' } });
    expect(JSON.stringify(await socket({ params, headers: { origin } })('{ me }')())).toContain(
      'MISSING_API_KEY',
    );
  });

  test('sends a subscriber its own events, charges once, and ends when its key is revoked', async () => {
    const shop = await openShop(start);
    const issued = await shop.issue({ credits: { remaining: 10 } });
    const subscribed = shop.subscribed();
    const next = shop.socket({ params: { 'x-api-key': issued.key } })('subscription { placed { id } }');
    await subscribed;
    for (const order of orders) shop.place(order);
    for (const id of ['1', '3']) {
      expect(await next()).toEqual({ data: { placed: { id } } });
    }
    expect(await shop.creditsOf(issued)).toBe(7);
    await shop.keyscope.keys.revoke(issued.apiKey.id);
    shop.place(orders[0]);
    expect((await next()).errors[0].extensions.code).toBe('REVOKED_API_KEY');
    expect(await next()).toBe('complete');
  });

  test('refuses over a WebSocket what it refuses over HTTP', async () => {
    const { socket, errorsOverSocket, keyWith } = await openShop(start);
    const answerTo = async (params, query) => JSON.stringify(await socket({ params })(query)());
    const placed = 'subscription { placed { id } }';
    expect(await answerTo({ apiKey: generateKey() }, placed)).toContain('4403 INVALID_API_KEY');
    expect(await answerTo({}, placed)).toContain('MISSING_API_KEY');
    expect(await answerTo({ apiKey: await keyWith({ scopes: ['other'] }) }, placed)).toContain('FORBIDDEN');
    expect(await answerTo({ apiKey: await keyWith({ credits: { remaining: 2 } }) }, placed)).toContain(
      'CREDITS_EXHAUSTED',
    );
    expect(await answerTo({}, '{ __schema { types { name } } }')).toContain('MISSING_API_KEY');
    const invalid = await errorsOverSocket('subscription { placd { id } }');
    expect(invalid).toContain('Cannot query field');
    expect(invalid).not.toContain('Did you mean');
  });

  test("closes a token's socket when the token stops", async () => {
    const shop = await openShop(start);
    const { signingSecret, apiKey } = await shop.issue();
    const token = await deriveToken({ keyId: apiKey.id, signingSecret });
    const subscribed = shop.subscribed();
    const next = shop.socket({ params: { authorization: `Bearer ${token}` } })(
      'subscription { placed { id } }',
    );
    await subscribed;
    await shop.keyscope.keys.revoke(apiKey.id);
    shop.place(orders[0]);
    expect(await next()).toEqual({ refused: '4403 REVOKED_API_KEY' });
  });
});

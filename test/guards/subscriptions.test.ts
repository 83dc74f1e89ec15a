import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:http';
import { parse, subscribe } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { deployments, manualClock } from '../support/library.js';
import { openCounted } from '../support/counted.js';
import { connect } from '../support/socket.js';

const order = { id: '1', margin: 5, ownerId: 'ann' };
const orders = 'subscription { order { id } }';
const delivered = { data: { order: { id: '1' } } };
const reader = { scopes: ['orders'], ownerId: 'ann' };

async function open({ socket, beforeUpgrade, ...options } = {}) {
  const bus = new EventEmitter();
  let started = 0;
  const source = { subscribe: () => (started++, on(bus, 'event')), resolve: ([event]) => event };
  const api = await openCounted({
    typeDefs: `
      type Order @owner(field: "ownerId") { id: ID, ownerId: ID, margin: Int @auth(scopes: ["finance"]) }
      input Filter { salary: Int }
      type Query { hello(filter: Filter): String }
      type Subscription {
        order(store: ID = 1): Order @auth(scopes: ["orders"]) @resource(type: "store", arg: "store") @credits(cost: 3)
        news: String @public
      }`,
    resolvers: {
      Query: { hello: (_, __, context) => context.greet?.() ?? 'hello' },
      Subscription: { order: source, news: source },
    },
    ...options,
  });
  const sockets = new WebSocketServer({ noServer: true });
  const server = createServer().on('upgrade', async (request, connection, head) => {
    await beforeUpgrade?.(api.keyscope, request);
    sockets.handleUpgrade(request, connection, head, (client) => sockets.emit('connection', client, request));
  });
  const served = useServer(api.keyscope.webSocket(api.schema, socket), sockets);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => {
    await served.dispose();
    server.close();
  });
  const listeners = (count) => vi.waitFor(() => expect(bus.listenerCount('event')).toBe(count), 10_000);
  return {
    ...api,
    listeners,
    started: () => started,
    client: (how) => connect(`ws://127.0.0.1:${server.address().port}`, how),
    publish: (event = order) => listeners(1).then(() => bus.emit('event', event)),
  };
}

describe('the key of a connection', () => {
  it.each([
    ['the apiKey parameter', (key) => ({ params: { apiKey: key } })],
    ['a parameter named like a header', (key) => ({ params: { Authorization: `Bearer ${key}` } })],
    ['the headers parameter', (key) => ({ params: { headers: { 'X-API-Key': key } } })],
    ['a header', (key) => ({ headers: { 'x-api-key': key } })],
    ['both', (key) => ({ params: { apiKey: key }, headers: { 'x-api-key': key } })],
  ])('may come from %s', async (_, carry) => {
    const { client, publish, keyFor } = await open();
    const next = client(carry(await keyFor(reader)))(orders);
    await publish();
    expect(await next()).toEqual(delivered);
  });

  it('closes the socket where it is unknown, one of two, or signed', async () => {
    const { client, keyFor } = await open();
    const [key, other] = [await keyFor(reader), await keyFor(reader)];
    const signed = { 'x-api-key': key, 'x-api-signature': 'a'.repeat(64), 'x-timestamp': '1' };
    expect(await client({ params: { apiKey: 'unknown' } })(orders)()).toEqual({
      refused: '4403 INVALID_API_KEY',
    });
    expect(await client({ params: { apiKey: key }, headers: { 'x-api-key': other } })(orders)()).toEqual({
      refused: '4403 INVALID_API_KEY',
    });
    expect(await client({ headers: signed })(orders)()).toEqual({ refused: '4403 INVALID_SIGNATURE' });
  });

  it('cannot bring an address with it', async () => {
    const { client, keyFor } = await open({ trustProxy: ['127.0.0.1'] });
    const apiKey = await keyFor({ allowedIps: ['192.0.2.1'] });
    const forwarded = { 'x-forwarded-for': '192.0.2.1' };
    expect(await client({ params: { apiKey, ...forwarded } })('{ hello }')()).toEqual({
      refused: '4403 IP_NOT_ALLOWED',
    });
    expect((await client({ params: { apiKey }, headers: forwarded })('{ hello }')()).data.hello).toBe(
      'hello',
    );
  });

  it('may be absent for a public subscription alone', async () => {
    const { client, publish } = await open();
    const start = client();
    expect(await start(orders)()).toEqual({ refused: 'MISSING_API_KEY' });
    expect(await start('{ __schema { types { name } } }')()).toEqual({ refused: 'MISSING_API_KEY' });
    const next = start('subscription { news }');
    await publish('today');
    expect(await next()).toEqual({ data: { news: 'today' } });
  });

  it('is checked for each operation, even where the upgrade request was checked by verifyRequest', async () => {
    const { keyscope, client, issue } = await open({
      beforeUpgrade: (it, request) => it.verifyRequest(request),
    });
    const { key, apiKey } = await issue();
    const start = client({ headers: { 'x-api-key': key } });
    expect((await start('{ hello }')()).data.hello).toBe('hello');
    await keyscope.keys.revoke(apiKey.id);
    expect(await start('{ hello }')()).toEqual({ refused: 'REVOKED_API_KEY' });
  });
});

describe('a subscription', () => {
  it.each([
    [orders, { ownerId: 'ann' }],
    ['subscription { order { margin } }', reader],
    ['subscription { order(store: 2) { id } }', { ...reader, resources: [{ type: 'store', ids: ['1'] }] }],
    [orders, { ...reader, allowedFields: ['Query.*'] }],
  ])('is refused before subscribe is called: %s with %j', async (query, settings) => {
    const { schema, client, contextOf, keyFor, started } = await open();
    const apiKey = await keyFor(settings);
    expect(await client({ params: { apiKey } })(query)()).toEqual({ refused: 'FORBIDDEN' });
    const { errors } = await subscribe({
      schema,
      document: parse(query),
      contextValue: await contextOf(apiKey),
    });
    const foreign = await subscribe({ schema, document: parse(query), contextValue: {} });
    expect([errors[0].extensions.code, foreign.errors[0].extensions.code, started()]).toEqual([
      'FORBIDDEN',
      'FORBIDDEN',
      0,
    ]);
  });

  it('is counted and charged once, and its events are not', async () => {
    const { keyscope, client, publish, issue } = await open();
    const rateLimits = [{ limit: 2, windowSeconds: 600 }];
    const { key, apiKey } = await issue({ ...reader, rateLimits, credits: { remaining: 10 } });
    const start = client({ params: { apiKey: key } });
    const next = start(orders);
    await publish();
    expect(await next()).toEqual(delivered);
    expect((await start('{ hello }')()).data.hello).toBe('hello');
    expect(await start(orders)()).toEqual({ refused: 'RATE_LIMITED' });
    await publish();
    expect(await next()).toEqual(delivered);
    expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(6);
  });

  it("leaves out each event that is another owner's, and goes on", async () => {
    const { client, publish, keyFor } = await open();
    const next = client({ params: { apiKey: await keyFor(reader) } })(orders);
    for (let i = 0; i < 12; i++) await publish({ ...order, ownerId: 'bob' });
    await publish();
    expect(await next()).toEqual(delivered);
  });

  it("is reported when it starts where onDenied is 'log'", async () => {
    const { keyscope, client, listeners, keyWith } = await open({ onDenied: 'log' });
    client({ params: { apiKey: await keyWith() } })(orders);
    await listeners(1);
    expect(keyscope.logs).toContainEqual(
      expect.objectContaining({ enforced: false, field: 'Subscription.order' }),
    );
  });

  it('releases its source when the client leaves, with no further event', async () => {
    const { client, listeners, keyFor } = await open();
    const next = client({ params: { apiKey: await keyFor(reader) } })(orders);
    await listeners(1);
    await next.stop();
    await listeners(0);
  });

  it('is charged once, and ends on revocation, under plain subscribe() too', async () => {
    const { keyscope, schema, contextOf, publish, issue } = await open();
    const { key, apiKey } = await issue({ ...reader, credits: { remaining: 10 } });
    const events = await subscribe({ schema, document: parse(orders), contextValue: await contextOf(key) });
    await publish();
    expect((await events.next()).value).toEqual(delivered);
    expect((await keyscope.keys.revoke(apiKey.id)).credits.remaining).toBe(7);
    await publish();
    expect((await events.next()).value.errors[0].extensions.code).toBe('REVOKED_API_KEY');
    expect((await events.next()).done).toBe(true);
  });
});

describe.each(deployments.filter(({ available }) => available))(
  'on $name, no event is delivered',
  ({ options }) => {
    const update = (input) => (keyscope, id) => keyscope.keys.update(id, input);
    it.each([
      ['revoked', 'REVOKED_API_KEY', (keyscope, id) => keyscope.keys.revoke(id)],
      ['disabled', 'DISABLED_API_KEY', update({ enabled: false })],
      ['rotated', 'INVALID_API_KEY', (keyscope, id) => keyscope.keys.rotate(id)],
      ['stripped of its scope', 'FORBIDDEN', update({ scopes: [] })],
      ['given fewer resources', 'FORBIDDEN', update({ resources: [{ type: 'store', ids: [] }] })],
      ['expired', 'EXPIRED_API_KEY', (_, __, now) => now.advance(3)],
      ['paused', 'ACCESS_PAUSED', (keyscope) => keyscope.setAccessPaused(true)],
    ])('after the key is %s', async (_, code, change) => {
      const now = manualClock();
      const { keyscope, client, publish, listeners, issue } = await open({ now, ...options() });
      const { key, apiKey } = await issue({ ...reader, expiresAt: new Date(now() + 2000) });
      const next = client({ params: { apiKey: key } })(orders);
      await publish();
      expect(await next()).toEqual(delivered);
      await change(keyscope, apiKey.id, now);
      await publish();
      expect(await next()).toMatchObject({ data: { order: null }, errors: [{ extensions: { code } }] });
      expect(await next()).toBe('complete');
      await listeners(0);
    });
  },
);

describe('an operation on a socket', () => {
  it("gets the host's context, methods and all", async () => {
    class Context {
      greet() {
        return `hello ${this.auth.ownerId}`;
      }
    }
    const { client, keyFor } = await open({ socket: { context: async () => new Context() } });
    expect((await client({ params: { apiKey: await keyFor(reader) } })('{ hello }')()).data.hello).toBe(
      'hello ann',
    );
  });

  it("costs nothing where the host's context fails", async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    onTestFinished(() => logged.mockRestore());
    const { keyscope, client, issue } = await open({
      socket: { context: () => Promise.reject(new Error('down')) },
    });
    const { key, apiKey } = await issue({ credits: { remaining: 5 } });
    expect(await client({ params: { apiKey: key } })('{ hello }')()).toEqual({ refused: '4500 down' });
    expect((await keyscope.keys.get(apiKey.id)).credits.remaining).toBe(5);
  });

  it('is validated, with no suggestions where introspection is off', async () => {
    const { client, keyWith } = await open({ introspection: 'off' });
    const start = client({ params: { apiKey: await keyWith() } });
    expect(await start('{ hallo }')()).toEqual({ refused: 'Cannot query field "hallo" on type "Query".' });
    expect((await start('{ hello')()).refused).toContain('Syntax Error');
    expect((await start('query A { hello } query B { hello }')()).refused).toContain('no such operation');
    const result = await start('query ($f: Filter) { hello(filter: $f) }', { f: { salery: 1 } })();
    expect(JSON.stringify(result)).toMatch(/salery(?!.*salary)/);
  });
});

import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { GraphQLError, parse, subscribe } from 'graphql';
import { createClient } from 'graphql-ws';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import WebSocket from 'ws';
import { TokenSocket } from '../../src/requests/token-socket.js';
import { openMarket } from '../budget/market.js';
import { deployments, manualClock, requestFrom } from '../support/library.js';
import { connect } from '../support/socket.js';

const eventually = (read) => expect.poll(read, { timeout: 8000, interval: 20 });
/** Loopback itself is never locked out. */
const headers = { 'x-forwarded-for': '192.0.2.1' };
const ticks = 'subscription { ticks }';

/** A promise, with the function that fulfils it. */
function latch() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/**
 * A graphql-ws client that makes a token for each connection, the first of which lasts one to two seconds.
 * Unless told otherwise it waits between tries as a default client does.
 */
function reconnecting({ socketUrl }, holder, options = { retryWait: async () => {} }) {
  const tokens = [];
  const closes = [];
  let expiresAt;
  const client = createClient({
    url: socketUrl,
    webSocketImpl: WebSocket,
    async connectionParams() {
      const now = new Date();
      expiresAt ??= (Math.floor(now / 1000) + 2) * 1000;
      tokens.push(await holder.token({ now, ttlSeconds: tokens.length === 0 ? 2 : 600 }));
      return { apiKey: tokens.at(-1) };
    },
    on: { closed: ({ code, reason }) => closes.push(`${code} ${reason}`) },
    ...options,
  });
  onTestFinished(() => client.dispose());
  const results = (query) => {
    const seen = [];
    const note = (result) => seen.push(result);
    const stop = client.subscribe({ query }, { next: note, error: note, complete: () => note('complete') });
    return { seen, stop };
  };
  return { tokens, closes, results, afterExpiry: () => sleep(expiresAt + 200 - Date.now()) };
}

async function open(options) {
  const market = await openMarket({ trustProxy: ['127.0.0.1'], ...options });
  const listeners = () => market.bus.listenerCount('tick');
  return { ...market, listeners, ann: await market.issue({ calls: 100 }) };
}

describe('a socket whose token expires', () => {
  it('closes, and a default client goes on with a new token', async () => {
    const market = await open();
    const { tokens, closes, results } = reconnecting(market, market.ann, {});
    const { seen } = results(ticks);
    await eventually(() => closes).toEqual(['4403 EXPIRED_API_KEY']);
    await eventually(() => [tokens.length, market.listeners()]).toEqual([2, 1]);
    market.bus.emit('tick', 7);
    await eventually(() => seen).toEqual([{ data: { ticks: 7 } }]);
  });

  it('first answers the mutation under way, and leaves a later one to the next connection', async () => {
    const finish = latch();
    const market = await open({ slow: () => finish });
    const { closes, results, afterExpiry } = reconnecting(market, market.ann);
    const slow = results('mutation { slow }');
    await eventually(() => market.ran).toEqual(['slow']);
    await afterExpiry();
    const later = results('mutation { buy }');
    await sleep(100);
    expect([closes, market.ran]).toEqual([[], ['slow']]);

    finish.open('done');

    await eventually(() => later.seen).toEqual([{ data: { buy: 2 } }, 'complete']);
    expect(slow.seen).toEqual([{ data: { slow: 'done' } }, 'complete']);
    expect([closes[0], market.ran]).toEqual(['4403 EXPIRED_API_KEY', ['slow', 'buy']]);
  });

  it('waits for the last of several mutations under way', async () => {
    const [first, second] = [latch(), latch()];
    const answers = [first, second];
    const market = await open({ slow: () => answers.shift() ?? 'repeated' });
    const { results, afterExpiry } = reconnecting(market, market.ann);
    const both = [results('mutation { slow }'), results('mutation { slow }')];
    await eventually(() => market.ran).toHaveLength(2);
    await afterExpiry();

    first.open('done');
    await sleep(200);
    second.open('done');

    await eventually(() => both.map(({ seen }) => seen)).toEqual(
      Array(2).fill([{ data: { slow: 'done' } }, 'complete']),
    );
  });

  it('does not repeat a mutation that was still being let in', async () => {
    const finish = latch();
    let entries = 0;
    // The first entry is the connection's own.
    const market = await open({ hooks: { onSuccess: () => (++entries === 2 ? finish : undefined) } });
    const { results, afterExpiry } = reconnecting(market, market.ann);
    const { seen } = results('mutation { buy }');
    await eventually(() => entries).toBe(2);
    await afterExpiry();

    finish.open();

    await eventually(() => seen.at(-1)).toBe('complete');
    // A repeat would be answered first, and the first try would run only now.
    await sleep(200);
    expect(market.ran).toEqual(['buy']);
  });

  it('does not repeat a mutation whose answer takes a while to send', async () => {
    const finish = latch();
    const market = await open({ slow: () => finish, socketServer: { perMessageDeflate: true } });
    const { results, afterExpiry } = reconnecting(market, market.ann);
    const { seen } = results('mutation { slow }');
    await eventually(() => market.ran).toEqual(['slow']);
    await afterExpiry();

    finish.open('long'.repeat(250_000));

    await eventually(() => seen.at(-1)).toBe('complete');
    expect([market.ran, seen.length]).toEqual([['slow'], 2]);
  });

  it('starts nothing once it is closing, even if the token still passes', async () => {
    const finish = latch();
    // A timer can fire before the clock has reached its time. This clock never does.
    const market = await open({ slow: () => finish, now: manualClock(Date.now()) });
    const { results, afterExpiry } = reconnecting(market, market.ann);
    results('mutation { slow }');
    await eventually(() => market.ran).toEqual(['slow']);
    await afterExpiry();
    await sleep(500);
    const { seen } = results('mutation { buy }');
    await sleep(200);
    expect(market.ran).toEqual(['slow']);

    finish.open('done');

    await eventually(() => seen.at(-1)).toBe('complete');
    expect(market.ran).toEqual(['slow', 'buy']);
  });

  it('does not wait for an operation that ended after its client left it', async () => {
    const finish = latch();
    const market = await open({ slow: () => finish });
    const { closes, results } = reconnecting(market, market.ann);
    results(ticks);
    const { stop } = results('mutation { slow }');
    await eventually(() => market.ran).toEqual(['slow']);
    stop();
    await sleep(100);
    finish.open('done');
    await eventually(() => closes).toEqual(['4403 EXPIRED_API_KEY']);
  });

  it('does not wait for operations that were answered or refused', async () => {
    const market = await open();
    const { closes, results } = reconnecting(market, market.ann);
    for (const query of [ticks, '{ plain }', '{ misspelt }', 'mutation { wipe }']) results(query);
    await eventually(() => closes).toEqual(['4403 EXPIRED_API_KEY']);
  });

  it('waits ten seconds at most', () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const close = vi.fn();
    new TokenSocket({ close }, 1000).begin('endless');
    vi.advanceTimersByTime(10_999);
    expect(close).not.toHaveBeenCalled();
    vi.advanceTimersByTime(1);
    expect(close.mock.calls).toEqual([[4403, 'EXPIRED_API_KEY']]);
  });

  it('leaves no timer behind if its client has gone', () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const socket = Object.assign(new EventEmitter(), { close: vi.fn() });
    new TokenSocket(socket, 1000);
    socket.emit('close');
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  it.each(['an event', 'an operation'])('a socket closes when %s finds its token stopped', async (finder) => {
    const { ann, socketUrl, bus, listeners } = await open(options());
    const token = await ann.token();
    const start = connect(socketUrl, { params: { apiKey: token } });
    const next = start(ticks)();
    await eventually(listeners).toBe(1);
    await ann.manage.revokeToken(token);
    const closed = { refused: '4403 REVOKED_API_KEY' };
    let answered;
    if (finder === 'an event') bus.emit('tick', 1);
    else void start('{ plain }')().then((answer) => (answered = answer));
    if (finder === 'an operation') await eventually(() => answered).toEqual(closed);
    expect(await next).toEqual(closed);
  });

  it('a socket stays open for a token of a year that is only limited, and for a key that expires', async () => {
    const { issue, socketUrl } = await open(options());
    const token = await (await issue({ calls: 1 })).token({ ttlSeconds: 365 * 86_400 });
    const withToken = connect(socketUrl, { params: { apiKey: token } });
    expect(await withToken('{ plain }')()).toEqual({ data: { plain: 1 } });
    expect(await withToken('{ plain }')()).toEqual({ refused: 'RATE_LIMITED' });

    const expiresAt = new Date(Date.now() + 1500);
    const withKey = connect(socketUrl, { params: { apiKey: (await issue({ expiresAt })).key } });
    expect(await withKey('{ plain }')()).toEqual({ data: { plain: 2 } });
    await sleep(expiresAt - Date.now() + 50);
    expect(await withKey('{ plain }')()).toEqual({ refused: 'EXPIRED_API_KEY' });
  });

  it("a resolver's own 401 code reaches the client, and closes nothing", async () => {
    const error = new GraphQLError('The key for the supplier has expired.', {
      extensions: { code: 'EXPIRED_API_KEY' },
    });
    const { ann, socketUrl } = await open({ ...options(), slow: () => error });
    const start = connect(socketUrl, { params: { apiKey: await ann.token() } });
    expect((await start('mutation { slow }')()).errors).toMatchObject([{ message: error.message }]);
    expect(await start('{ plain }')()).toEqual({ data: { plain: 2 } });
  });

  it.each(['events', 'operations'])(
    "the server's own checks of %s are no guesses after a rotation",
    async (finder) => {
      const { keyscope, ann, issue, send, socketUrl, bus, listeners } = await open(options());
      const tokens = await Promise.all([600, 601, 602].map((ttlSeconds) => ann.token({ ttlSeconds })));
      const clients = tokens.map((apiKey) => connect(socketUrl, { params: { apiKey }, headers }));
      const ends = clients.map((start) => start(ticks)());
      await eventually(listeners).toBe(3);
      await keyscope.keys.rotate(ann.id);
      if (finder === 'events') bus.emit('tick', 1);
      else await Promise.all(clients.map((start) => start('{ plain }')()));
      expect(await Promise.all(ends)).toEqual(Array(3).fill({ refused: '4403 INVALID_API_KEY' }));
      expect(await (await issue()).outcome('{ plain }', { headers })).toBe('OK');

      for (const key of tokens)
        expect((await send('{ plain }', { key, headers })).code).toBe('INVALID_API_KEY');
      expect(await (await issue()).outcome('{ plain }', { headers })).toBe('LOCKED_OUT');
    },
  );

  it('nor are they guesses for subscriptions that a host serves in another way', async () => {
    const { keyscope, schema, ann, issue, bus } = await open(options());
    const events = [];
    for (const ttlSeconds of [600, 601, 602]) {
      const contextValue = await keyscope.context(
        requestFrom({ key: await ann.token({ ttlSeconds }), headers }),
      );
      events.push((await subscribe({ schema, document: parse(ticks), contextValue })).next());
    }
    await keyscope.keys.rotate(ann.id);
    bus.emit('tick', 1);
    const codes = (await Promise.all(events)).map(({ value }) => value.errors[0].extensions.code);
    expect(codes).toEqual(Array(3).fill('INVALID_API_KEY'));
    expect(await (await issue()).outcome('{ plain }', { headers })).toBe('OK');
  });

  it('a subscription goes on when others lock its address', async () => {
    // A key that could be guessed, since one that was generated and has worked is let through a lock anyway.
    const key = 'a-static-key-for-this-test';
    const { send, socketUrl, bus, listeners } = await open({
      ...options(),
      staticKeys: [{ name: 'static', key }],
    });
    const start = connect(socketUrl, { params: { apiKey: key }, headers });
    const next = start(ticks)();
    await eventually(listeners).toBe(1);
    for (const key of 'abc') await send('{ plain }', { key, headers });
    expect((await send('{ plain }', { key: 'd', headers })).code).toBe('LOCKED_OUT');
    bus.emit('tick', 1);
    expect(await next).toEqual({ data: { ticks: 1 } });
  });
});

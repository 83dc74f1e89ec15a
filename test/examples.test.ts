import { createHash, createHmac } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import WebSocket from 'ws';
import { startChild } from './support/child.js';
import { temporaryFolder } from './support/cleanup.js';
import { startServer } from './support/program.js';

const summary = ({ data, errors = [] }) => ({ data, codes: errors.map((error) => error.extensions.code) });

async function runExample(name) {
  const dataDir = temporaryFolder();
  const child = startChild(process.execPath, ['--import', 'tsx', `examples/${name}/server.ts`], {
    env: {
      ...process.env,
      PORT: '0',
      KEYSCOPE_DATA_DIR: dataDir,
      TSX_TSCONFIG_PATH: 'examples/tsconfig.json',
    },
  });
  onTestFinished(() => child.stop());
  const [, url, key, printedBody] = await child.printed(/curl (\S+) -H 'X-API-Key: (\S+)' .* -d '(.*)'\n/);
  expect(['127.0.0.1', 'localhost']).toContain(new URL(url).hostname);
  expect(readdirSync(dataDir)).not.toEqual([]);
  async function post(body, headers = { 'x-api-key': key }) {
    const response = await fetch(url, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json', ...headers },
    });
    return summary(await response.json());
  }
  return {
    child,
    key,
    printedBody,
    post,
    send: (query, headers) => post(JSON.stringify({ query }), headers),
  };
}

describe('the standalone example', () => {
  it('answers the request that it prints, and guards the rest', async () => {
    const { post, send, printedBody } = await runExample('standalone');
    expect(await post(printedBody)).toEqual({ data: { report: { title: 'First quarter' } }, codes: [] });
    expect(await send('{ a: report(id: 1) { revenueCents } b: report(id: 2) { title } }')).toEqual({
      data: { a: { revenueCents: null }, b: null },
      codes: ['FORBIDDEN', 'FORBIDDEN'],
    });
    expect((await send('{ status }', {})).data).toEqual({ status: 'ok' });
    expect((await send('{ report(id: 1) { id } }', {})).codes).toEqual(['MISSING_API_KEY']);
  });
});

describe('the Express example', () => {
  it('answers the request that it prints, and checks signatures over the raw body', async () => {
    const { child, key, post, send, printedBody } = await runExample('express');
    expect(await post(printedBody)).toEqual({ data: { tickets: [{ subject: 'Late delivery' }] }, codes: [] });
    expect((await send('mutation { openTicket(ownerId: "summit", subject: "x") { id } }')).codes).toEqual([
      'FORBIDDEN',
    ]);

    const body =
      '{ "query" :  "mutation { openTicket(ownerId: \\"harbour\\", subject: \\"Zoë\\") { id } }" }';
    const [, secret] = /signing secret is (\S+)/.exec(child.stdout());
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac('sha256', createHash('sha256').update(secret).digest('hex'))
      .update(`${timestamp}.${body}`)
      .digest('hex');
    const headers = { 'x-api-key': key, 'x-timestamp': timestamp, 'x-api-signature': signature };
    expect((await post(`${body} `, headers)).codes).toEqual(['INVALID_SIGNATURE']);
    expect(await post(body, headers)).toEqual({ data: { openTicket: { id: '3' } }, codes: [] });
  });
});

describe('the shop example', () => {
  let server;
  beforeAll(async () => {
    server = await startServer({ config: 'examples/shop/keyscope.config.json' });
  });
  afterAll(() => server?.stop());

  const send = async (query, key, variables) =>
    summary((await server.request(query, { key, variables })).body);
  async function createKey(input) {
    const mutation = 'mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { key } }';
    return (await send(mutation, server.rootKey, { input: { name: 'test', ...input } })).data.createApiKey
      .key;
  }

  it('shows its products to anyone, but not what they cost the shop', async () => {
    expect((await send('{ products { name } }')).data.products).toHaveLength(3);
    const cost = async (scopes) =>
      (await send('{ products { costCents } }', await createKey({ scopes }))).data.products[0];
    expect([await cost([]), await cost(['admin:billing'])]).toEqual([
      { costCents: null },
      { costCents: 2100 },
    ]);
  });

  it('keeps a key to the one order that it may read', async () => {
    const key = await createKey({ scopes: ['orders:read'], resources: [{ type: 'order', ids: ['1'] }] });
    expect(
      await send('{ a: order(id: 1) { product { name } } b: order(id: 2) { id } orders { id } }', key),
    ).toEqual({
      data: { a: { product: { name: 'Desk lamp' } }, b: null, orders: [{ id: '1' }] },
      codes: ['FORBIDDEN'],
    });
    expect((await send('mutation { cancelOrder(id: 1) { id } }', key)).codes).toEqual(['FORBIDDEN']);
    expect((await send('{ order(id: 1) { status } }', key)).data.order.status).toBe('PLACED');
  });

  it("keeps a key that is limited to one customer from cancelling another's order", async () => {
    const key = await createKey({ scopes: ['orders:*'], resources: [{ type: 'customer', ids: ['2'] }] });
    expect((await send('mutation { cancelOrder(id: 3) { id } }', key)).codes).toEqual(['FORBIDDEN']);
    expect((await send('{ order(id: 3) { status } }', server.rootKey)).data.order.status).toBe('PLACED');
    expect((await send('mutation { shipOrder(id: 2) { id } }', key)).data).toEqual({
      shipOrder: { id: '2' },
    });
  });

  it("shows a customer's key its own profile only", async () => {
    const key = await createKey({ ownerId: '1', scopes: ['profile:*', 'orders:read'] });
    expect(
      (await send('{ me { id } profile(id: 2) { id } order(id: 2) { customer { id } } }', key)).data,
    ).toEqual({
      me: { id: '1' },
      profile: null,
      order: { customer: null },
    });
    const rename = (id) => send(`mutation { renameProfile(id: ${id}, name: "Harbour Goods") { name } }`, key);
    expect((await rename(2)).codes).toEqual(['FORBIDDEN']);
    expect((await rename(1)).data.renameProfile.name).toBe('Harbour Goods');
  });

  it('takes a discount only from a billing key', async () => {
    const order = (extra, key) =>
      send(`mutation { createOrder(input: { customerId: 1, productId: 3 ${extra} }) { totalCents } }`, key);
    const key = await createKey({ scopes: ['orders:write'] });
    expect((await order('', key)).data.createOrder.totalCents).toBe(600);
    expect((await order('quantity: 0', key)).codes).toEqual(['BAD_USER_INPUT']);
    expect((await order('discountPercent: 50', key)).codes).toEqual(['FORBIDDEN']);
    expect((await order('discountPercent: 50', server.rootKey)).data.createOrder.totalCents).toBe(300);
  });

  it('charges for the analytics report and limits it', async () => {
    const key = await createKey({ scopes: ['analytics:read'], credits: { remaining: 100 } });
    const codes = [];
    for (let call = 0; call < 11; call++)
      codes.push(...(await send('{ salesByProduct { orderCount } }', key)).codes);
    expect(codes).toEqual(['RATE_LIMITED']);
    expect(
      (await send('{ currentApiKey { credits { remaining } } }', key)).data.currentApiKey.credits.remaining,
    ).toBe(50);
  });

  it('keeps analytics and billing apart', async () => {
    const query = '{ sales { __typename } invoices { id } }';
    const analyst = await send(query, await createKey({ scopes: ['analytics:read'] }));
    expect(analyst.data).toEqual({ sales: { __typename: 'Sales' }, invoices: null });
    const key = await createKey({ scopes: ['admin:billing'] });
    expect((await send(query, key)).data).toEqual({
      sales: null,
      invoices: [{ id: '1' }, { id: '2' }, { id: '3' }],
    });
    expect((await send('mutation { markInvoicePaid(id: 1) { paid } }', key)).data.markInvoicePaid.paid).toBe(
      true,
    );
  });

  it('tells a subscriber when an order ships', async () => {
    const key = await createKey({ scopes: ['orders:read'] });
    const client = createClient({
      url: server.url.replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams: { 'x-api-key': key },
    });
    onTestFinished(() => client.dispose());
    const mutation = 'mutation { createOrder(input: { customerId: 2, productId: 1 }) { id } }';
    // The protocol does not say when a subscription has begun, so an attempt that ships too early is repeated.
    await vi.waitFor(
      async () => {
        const { id } = (await send(mutation, server.rootKey)).data.createOrder;
        const events = [];
        const record = (event) => events.push(event);
        const query = `subscription { orderUpdated(id: ${id}) { status } }`;
        client.subscribe({ query }, { next: record, error: record, complete() {} });
        await client.iterate({ query: '{ products { id } }' }).next();
        await send(`mutation { shipOrder(id: ${id}) { id } }`, server.rootKey);
        await vi.waitFor(() => expect(events).toEqual([{ data: { orderUpdated: { status: 'SHIPPED' } } }]));
      },
      { timeout: 20_000 },
    );
  });
});

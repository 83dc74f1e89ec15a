import { createHash, createHmac } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { openCounted } from '../support/counted.js';

const order = { __typename: 'Order', id: 1, margin: 5, ownerId: 'ann' };
const open = (protect = {}) =>
  openCounted({
    typeDefs: `
      interface Outcome { id: ID }
      type Order implements Outcome {
        id: ID
        margin: Int @auth(scopes: ["finance"])
        stock(at: ID): Int @resource(type: "store", arg: "at")
        note: String @owner(field: "ownerId")
      }
      type Audit implements Outcome @auth(scopes: ["audit"]) { id: ID, by: String @auth(scopes: ["audit"]) }
      type Receipt @owner(field: "ownerId") { id: ID, ownerId: ID }
      type Query { order: Order, receipts: [Receipt], status: Int @public }
      type Mutation {
        place(free: Boolean @auth(scopes: ["finance"])): Order
        settle: Outcome
        pay: Receipt
        ship: Order @resource(type: "depot", field: "id")
        refund: Int @auth(scopes: ["finance"])
        ping: Int @public
      }`,
    resolvers: {
      Query: { order: () => order, receipts: () => [order], status: () => 1 },
      Mutation: { place: () => order, settle: () => order, pay: () => order, refund: () => 1, ping: () => 1 },
    },
    protect,
  });
const restricted = {
  resources: [
    { type: 'store', ids: ['1'] },
    { type: 'depot', ids: [] },
  ],
};

describe('a mutation', () => {
  it.each([
    ['mutation { place { id } refund }'],
    ['mutation { ping place(free: true) { id } }'],
    ['mutation { place { margin } }'],
    ['mutation { place { ...A } } fragment A on Outcome { ...B } fragment B on Order { m: margin }'],
    ['mutation ($at: ID) { place { stock(at: $at) } }', { at: 2 }],
    ['mutation ($all: Boolean!) { place { margin @include(if: $all) } }', { all: true }],
    ['mutation { settle { ... on Order { margin } } }'],
    ['mutation { settle { ... on Outcome { ... on Audit { id } } } }'],
    ['mutation { pay { id } }'],
    ['mutation { ping ship { id } }'],
    ['mutation { place { note } }'],
  ])('is refused before any resolver runs: %s %j', async (query, variables) => {
    const { send, execute, calls, keyFor } = await open();
    const request = { key: await keyFor(restricted), variables };
    expect(await send(query, request)).toMatchObject({ status: 403, code: 'FORBIDDEN', data: undefined });
    expect((await execute(query, request)).code).toBe('FORBIDDEN');
    expect(calls).toEqual([]);
  });

  it.each([
    ['mutation { place { id margin @skip(if: true) } refund @include(if: false) }'],
    ['mutation ($at: ID) { place { stock(at: $at) } }', { at: 1 }],
    ['mutation { settle { id } }'],
    ['mutation { place { ... on Outcome { ... on Audit { by } } id } }'],
  ])('runs where the denied part cannot be reached: %s %j', async (query, variables) => {
    const { answer, keyFor } = await open();
    const { denied, calls } = await answer(query, { key: await keyFor(restricted), variables });
    expect([denied, calls.length]).toEqual([[], 1]);
  });

  it('is judged again when Apollo has its document in the cache', async () => {
    const { send, keyWith } = await open();
    expect((await send('mutation { refund }', { key: await keyWith('finance') })).status).toBe(200);
    expect((await send('mutation { refund }', { key: await keyWith() })).status).toBe(403);
  });

  it('is judged alone in a document with several operations', async () => {
    const { send, keyWith } = await open();
    const key = await keyWith();
    const status = async (operationName) =>
      (await send('mutation A { ping } mutation B { ping refund }', { key, operationName })).status;
    expect([await status('A'), await status('B')]).toEqual([200, 403]);
  });

  it('is accepted once where it is signed, though a signed query may repeat', async () => {
    const { send, issue } = await open();
    const { key, signingSecret } = await issue();
    const hmacKey = createHash('sha256').update(signingSecret).digest('hex');
    const timestamp = String(Math.floor(Date.now() / 1000));
    const twice = async (query) => {
      const rawBody = JSON.stringify({ query });
      const signature = createHmac('sha256', hmacKey).update(`${timestamp}.${rawBody}`).digest('hex');
      const request = { key, rawBody, headers: { 'x-timestamp': timestamp, 'x-api-signature': signature } };
      return [(await send(null, request)).code, (await send(null, request)).code];
    };
    expect(await twice('mutation { ping }')).toEqual([undefined, 'REPLAYED_REQUEST']);
    expect(await twice('{ status }')).toEqual([undefined, undefined]);
  });

  it('is a 401 where a key is what it lacks', async () => {
    const { send, calls } = await open();
    expect([(await send('mutation { ping refund }')).status, calls]).toEqual([401, []]);
  });
});

describe("onDenied: 'reject'", () => {
  it('refuses a query whole, and still filters by what only the data shows', async () => {
    const { send, execute, answer, calls, keyFor } = await open({ onDenied: 'reject' });
    const key = await keyFor({ ownerId: 'bob' });
    const { status, errors } = await send('{ status order { margin } }', { key });
    expect([status, errors[0].extensions.requiredScopes]).toEqual([403, ['finance']]);
    expect([(await execute('{ status order { margin } }', { key })).code, calls]).toEqual(['FORBIDDEN', []]);
    expect((await answer('{ receipts { id } }', { key })).data).toEqual({ receipts: [] });
  });
});

describe("onDenied: 'log'", () => {
  it('answers everything, and reports each place that would be denied', async () => {
    const { keyscope, send, keyFor } = await open({ onDenied: 'log' });
    const key = await keyFor({ ownerId: 'bob' });
    expect((await send('{ order { margin note } receipts { id } }', { key })).body).toEqual({
      data: { order: { margin: 5, note: null }, receipts: [{ id: '1' }] },
    });
    expect(
      (await send('mutation { refund settle { ... on Audit { id } } }', { key })).errors,
    ).toBeUndefined();
    expect((await send('{ order { id } }')).data).toEqual({ order: { id: '1' } });
    const reported = keyscope.logs.filter(({ enforced }) => enforced === false).map(({ field }) => field);
    expect(reported).toEqual([
      'Order.margin',
      'Order.note',
      'Query.receipts',
      'Mutation.refund',
      'Query.order',
    ]);
  });

  it('never loosens the management API', async () => {
    const { send, execute, calls, keyFor } = await open({ onDenied: 'log', management: true });
    const key = await keyFor({ scopes: ['keys:read'], allowedFields: ['Query.order'] });
    expect((await send('{ apiKeys { nodes { id } } }', { key })).code).toBe('FORBIDDEN');
    expect((await send('{ apiKeys { nodes { id } } }')).status).toBe(401);
    const mutation = 'mutation { ping createApiKey(input: { name: "x" }) { key } }';
    expect((await send(mutation, { key })).status).toBe(403);
    expect([(await execute(mutation, { key })).code, calls]).toEqual(['FORBIDDEN', []]);
  });
});

it('records an operation as denied once, however many denials it meets', async () => {
  const { keyscope, send, keyWith } = await open();
  const key = await keyWith();
  await send('{ order { a: margin b: margin note } }', { key });
  await send('mutation { refund }', { key });
  await vi.waitFor(async () =>
    expect(await keyscope.metrics()).toMatch(/denials_total\{code="FORBIDDEN"\} 2\n/),
  );
});

it('refuses everything but key management while access is paused', async () => {
  const { keyscope, send, execute, calls, keyWith } = await open({ management: true });
  const key = await keyWith();
  await keyscope.setAccessPaused(true);
  for (const query of ['{ order { id } }', '{ currentApiKey { id } status }', 'mutation { ping }']) {
    expect(await send(query, { key })).toMatchObject({ status: 503, code: 'ACCESS_PAUSED' });
    expect((await execute(query, { key })).code).toBe('ACCESS_PAUSED');
  }
  expect(calls).toEqual([]);
  expect((await send('{ __typename currentApiKey { id } }', { key })).errors).toBeUndefined();
  expect((await send('{ __typename }', { key })).status).toBe(503);
});

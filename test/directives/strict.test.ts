import { deriveToken } from 'keyscope/client';
import { describe, expect, it } from 'vitest';
import { openKeyscope, requestFrom, schemaOf } from '../support/library.js';
import { temporaryFolder } from '../support/servers.js';
import { openShop } from '../support/shop.js';

const base = `
  type Order @owner(field: "ownerId", unless: ["support"]) { id: ID!, ownerId: ID }
  type Store @resource(type: "store", field: "id") { id: ID! }
  type Product { id: ID!, lastOrder: Order }
  type CancelPayload { order: Order }
  type Change { order: Order! }
  input CancelInput { id: ID!, reason: String }
  input Line { orderId: ID }
  input Lines { lines: [Line] }
  input Where { id: ID }
  input Link { connect: Where }
  input Data { order: Link }
  type NoteType @owner(field: "ownerId") { id: ID!, ownerId: ID }
  type Comment { id: ID! }
  type Query { bySlug(slug: String!): Order @auth, latest(storeId: ID!): Order @auth, order(id: ID!): Order @auth, orders(first: Int!, after: ID!): [Order] @auth, count(id: ID!): Int @auth }`;
const cure = (arg) => `add @owner(arg: "${arg}", via: "order", field: "ownerId", unless: ["support"])`;

/** The warnings of a schema. Under `strict`, exactly those must fail its build. */
async function holesIn(typeDefs, options) {
  const keyscope = await openKeyscope(options);
  const schema = schemaOf(base + typeDefs);
  keyscope.protect(schema);
  const warnings = keyscope.logs.flatMap((line) => line.warnings ?? []);
  const strictly = () => keyscope.protect(schema, { strict: true });
  if (warnings.length > 0) expect(strictly).toThrow(warnings.map((line) => `\n  - ${line}`).join(''));
  else strictly();
  return warnings;
}

async function problemsIn(typeDefs, options) {
  const keyscope = await openKeyscope(options);
  try {
    keyscope.protect(schemaOf(base + typeDefs));
    return [];
  } catch (error) {
    return error.message.split('\n  - ').slice(1);
  }
}

describe('a hole is a warning, and under strict an error', () => {
  it.each([
    ['cancel(id: ID!): Order @auth', cure('id')],
    ['cancel(ids: [ID!]): [Order] @auth', cure('ids')],
    ['cancel(ref: ID!): Order @auth', cure('ref')],
    ['cancel(input: CancelInput): CancelPayload @auth', cure('input.id')],
    ['deleteOrder(id: ID!): Boolean @auth', cure('id')],
    ['addNote(order_id: String): Boolean @auth', cure('order_id')],
    ['refund(input: Lines): Boolean @auth', cure('input.lines.orderId')],
    ['move(id: ID!, ownerId: ID!): Order @owner(arg: "ownerId")', cure('id')],
    ['cancel(id: ID!): Order @resource(type: "store", arg: "id")', cure('id')],
    ['refund(id: ID!): Order @auth(anyScopes: ["support", "billing"])', cure('id')],
    ['cancel(id: ID!): Order @owner(arg: "id")', cure('id')],
    ['cancel(org: ID!, id: ID!): Order @auth', cure('id')],
    ['cancel(slug: String!): Order @auth', 'via: "bySlug"'],
    ['cancel(uuid: Int!): Order @auth', 'via: "<a query field that loads one Order by it>"'],
    ['createOrder(parentOrderId: ID): Order @auth', `${cure('parentOrderId')}, with optional: true`],
    ['attach(data: Data): Boolean @auth', cure('data.order.connect.id')],
    ['deleteNote(id: ID!): Boolean @auth', 'any NoteType'],
    [
      'group: Group @auth } type Group { inner: Inner } type Inner { deleteOrder(id: ID!): Boolean',
      'Inner.deleteOrder: it runs on',
    ],
    [
      'group: Group @public } type Group { signIn(orderId: ID): Int, cancel(orderId: ID!): Int @auth',
      'Group.cancel: it runs on',
    ],
    [
      'shop(name: String!): ShopMutations @auth } type ShopMutations { cancel(orderId: ID!): Int',
      'ShopMutations.cancel: it runs on',
    ],
    [
      'archive(paperId: ID!): Int @auth } union Paper = Comment | Order type Unused { a: Int',
      cure('paperId'),
    ],
    ['close(id: ID!): Store @auth', 'add @resource(type: "store", arg: "id")'],
    ['restock: Boolean', 'Mutation.restock: a root field with no rule; add @auth or @public'],
  ])('in %s', async (field, line) => {
    expect(await holesIn(`type Mutation { ${field} }`)).toEqual([expect.stringContaining(line)]);
  });

  it.each([
    ['changed: Change @auth }', 'add @owner(field: "order.ownerId", unless: ["support"]) to it'],
    ['changed: CancelPayload @auth }', 'field: "order.ownerId"'],
    ['changed(store: ID): Change @resource(type: "store", arg: "store") }', 'field: "order.ownerId"'],
    ['deep: Deep @auth } type Deep { id: ID, change: Change! }', 'field: "change.order.ownerId"'],
    ['any: Any @auth } union Any = Change | Comment', 'to Change'],
    ['progress(orderId: ID!): Int @auth }', cure('orderId')],
  ])('in the subscription %s', async (field, line) => {
    expect(await holesIn(`type Subscription { ${field}`)).toEqual([expect.stringContaining(line)]);
  });

  it.each([
    'type Mutation { cancel(id: ID!): Order @owner(arg: "id", via: "order", field: "ownerId") }',
    'type Mutation { close(id: ID!): Store @resource(type: "store", arg: "id") }',
    'type Mutation { refund(id: ID!): Order @auth(scopes: ["support"]) }',
    'type Mutation { like(orderId: ID!): Int @auth(scopes: ["like"]) @owner(arg: "orderId", unless: ["like"]) }',
    'type Mutation { createOrder(productId: ID!, idempotencyKey: ID): Order @auth }',
    'type Mutation { createOrder(id: ID!): Order @auth, deleteComment(id: ID!): Order @auth }',
    'type Mutation { rate(orderId: ID!, secret: String!): Int @public }',
    'type Subscription { restocked: Product @auth, updated(id: ID!): Order @auth }',
    'type Mutation { setTheme(theme: String): Done @auth } type Done { me: Viewer } type Viewer { order(id: ID!): Order }',
    'type Mutation { buy(product: ID!, paid: Boolean): Order @auth }',
    'type Mutation { updateProduct(id: ID!): Product @auth, deleteProduct(id: ID!): CancelPayload @auth }',
    'type Subscription { changed: Change @owner(field: "order.ownerId"), placed: Order @auth }',
  ])('and there is none in %s', async (typeDefs) => {
    expect(await holesIn(typeDefs)).toEqual([]);
  });

  it('and a mutation with no rule is reported even where such fields are open on purpose', async () => {
    const keyscope = await openKeyscope({ unannotated: 'public' });
    keyscope.protect(schemaOf('type Query { a: Int } type Mutation { b: Int }'));
    expect(keyscope.logs[0].warnings).toEqual([
      expect.stringContaining('Mutation.b: a root field with no rule'),
    ]);
    expect(() => keyscope.protect(schemaOf(base), { strict: true })).toThrow(
      'unannotated: cannot be "public" under strict',
    );
  });
});

describe('the build always fails', () => {
  it.each([
    ['arg: "id", via: "order"', 'via: needs both arg and field'],
    ['arg: "id", optional: true', 'optional: needs via'],
    ['arg: "di", via: "order", field: "ownerId"', 'the field has no such argument'],
    ['arg: "id", via: "ordr", field: "ownerId"', 'there is no query field "ordr"'],
    ['arg: "id", via: "orders", field: "ownerId"', '"orders" must return one object'],
    ['arg: "id", via: "count", field: "ownerId"', '"count" must return one object'],
    ['arg: "id", via: "pair", field: "ownerId"', '"pair" must take one id as its only required argument'],
    ['arg: "n", via: "order", field: "ownerId"', 'the argument is of type Int, and "order" takes ID'],
  ])('for @owner(%s)', async (args, problem) => {
    const typeDefs = `extend type Query { pair(a: ID!, b: ID!): Order @auth } type Mutation { it(id: ID, n: Int): Int @auth @owner(${args}) }`;
    expect(await problemsIn(typeDefs)).toEqual([expect.stringContaining(problem)]);
  });

  const naming = (type) => `extend type Query { it(id: ID): Int @resource(type: "${type}", arg: "id") }`;

  it.each(['Store', 'stores', 'stor', 'stare', 'stroe'])(
    'for the resource type %s beside store',
    async (type) => {
      expect(await problemsIn(naming(type))).toEqual([expect.stringContaining('two spellings of one')]);
      expect(await problemsIn('', { resourceTypes: [type] })).toHaveLength(1);
      expect(await problemsIn(naming(type), { resourceTypes: [type, 'store'] })).toEqual([]);
    },
  );

  it.each(['store2', 'shop', 'storage'])('but not for %s', async (type) => {
    expect(await problemsIn(naming(type))).toEqual([]);
  });
});

describe('a resource type that no rule names', () => {
  const naming = (type) => ({ resources: [{ type, ids: ['1'] }] });
  const tokenOf = ({ apiKey, signingSecret }, type) =>
    deriveToken({ keyId: apiKey.id, signingSecret, ...naming(type) });
  const typeDefs =
    'type Query { hello: String @auth, order(id: ID): Int @resource(type: "order", arg: "id") }';
  const open = (options) => openShop({ typeDefs, resolvers: {}, ...options });

  it.each(['orders', 'Order', 'ordr'])(
    'is refused as a near miss, in a key and in any token: %s',
    async (type) => {
      const { admin, root, send } = await open();
      for (const { message } of [await admin.create(naming(type)), await admin.createToken(naming(type))])
        expect(message).toContain('the schema spells this type "order"');
      const { status, errors } = await send('{ hello }', { key: await tokenOf(root, type) });
      expect([status, errors[0].message]).toEqual([403, expect.stringContaining('spells this type "order"')]);
    },
  );

  it('is otherwise logged, once', async () => {
    const { issue, codeOf, root, keyscope } = await open();
    expect([
      await codeOf((await issue(naming('report'))).key),
      await codeOf(await tokenOf(root, 'report')),
    ]).toEqual(['OK', 'OK']);
    expect(keyscope.logs).toEqual([expect.objectContaining({ level: 'warn', type: 'report' })]);
  });

  it.each([{ strict: true }, { protect: { strict: true } }])(
    'is refused under %j, unless it is declared',
    async (strict) => {
      const { admin, root, codeOf, keyscope } = await open({ ...strict, resourceTypes: ['report'] });
      expect((await admin.create(naming('invoice'))).message).toContain('no rule names this type');
      expect(await codeOf(await tokenOf(root, 'invoice'))).toBe('FORBIDDEN');
      await expect(keyscope.verifyRequest(requestFrom(root), naming('invoice'))).rejects.toThrow(
        'no rule names this type',
      );
      expect(await codeOf((await admin.create(naming('report'))).value.key)).toBe('OK');
    },
  );

  it('stops a key that was issued with it only under strict', async () => {
    const dataDir = temporaryFolder();
    const { key } = await (await openKeyscope({ dataDir })).keys.create({ name: 'old', ...naming('orders') });
    expect(await (await open({ dataDir })).codeOf(key)).toBe('OK');
    expect(await (await open({ dataDir, strict: true })).codeOf(key)).toBe('FORBIDDEN');
  });
});

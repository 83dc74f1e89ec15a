import { parse, subscribe } from 'graphql';
import { expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

const [ofAnn, ofBob] = ['ann', 'bob'].map((ownerId) => ({ id: ownerId, ownerId }));

/** Everything that Ann's key is sent of these events. */
async function received(selection, events, { resolve = (event) => event, Order = {} } = {}) {
  const field = {
    async *subscribe() {
      yield* events;
    },
    resolve,
  };
  const { schema, contextOf, keyFor } = await openCounted({
    typeDefs: `
      type Order @owner(field: "ownerId") { id: ID, ownerId: ID, echo: ID }
      type Change { order: Order! }
      type Query { hello: String @public }
      type Subscription {
        placed: Order! @auth
        batch: [Order!]! @auth
        changed: Change! @owner(field: "order.ownerId")
      }`,
    resolvers: { Order, Subscription: { placed: field, batch: field, changed: field } },
  });
  const contextValue = await contextOf(await keyFor({ ownerId: 'ann' }));
  const results = [];
  for await (const { data, errors } of await subscribe({
    schema,
    document: parse(`subscription { it: ${selection} }`),
    contextValue,
  }))
    results.push(errors?.[0].message ?? data.it);
  return results;
}

it("sends nothing of another owner's events", async () => {
  expect(await received('placed { id }', [ofBob, ofBob, ofAnn, ofBob])).toEqual([{ id: 'ann' }]);
  expect(await received('changed { order { id } }', [{ order: ofBob }, { order: ofAnn }])).toEqual([
    { order: { id: 'ann' } },
  ]);
});

it('leaves out an event whose rows are all hidden, and not one that had none', async () => {
  expect(await received('batch { id }', [[ofBob], [ofBob, ofAnn], []])).toEqual([[{ id: 'ann' }], []]);
});

it("resolves each event once, and passes on its resolver's failure", async () => {
  const seen = [];
  const resolve = async (id) => (
    seen.push(id),
    { ann: ofAnn, bob: ofBob }[id] ?? Promise.reject(new Error('lost'))
  );
  expect(await received('placed { id }', ['bob', 'nobody', 'ann'], { resolve })).toEqual([
    'lost',
    { id: 'ann' },
  ]);
  expect(seen).toEqual(['bob', 'nobody', 'ann']);
});

it('shows the event to resolvers as their root value', async () => {
  const Order = { echo: (_, __, ___, { rootValue }) => rootValue.id };
  expect(await received('placed { echo }', [ofAnn], { Order })).toEqual([{ echo: 'ann' }]);
});

it("loads the object of a via rule from the operation's root value, and never from the event", async () => {
  const { schema, contextOf, keyFor } = await openCounted({
    typeDefs: `
      type Order { ownerId: ID, note(of: ID): ID @owner(arg: "of", via: "order", field: "ownerId") }
      type Query { order(id: ID!): Order @auth }
      type Subscription { order: Order @auth }`,
    resolvers: {
      Order: { note: (_, { of }) => of },
      Subscription: {
        order: {
          async *subscribe() {
            yield { order: ofAnn };
          },
        },
      },
    },
  });
  const events = await subscribe({
    schema,
    document: parse('subscription { order { mine: note(of: "ann") other: note(of: "bob") } }'),
    rootValue: { order: ({ id }) => ({ ownerId: id }) },
    contextValue: await contextOf(await keyFor({ ownerId: 'ann' })),
  });
  expect((await events.next()).value.data.order).toEqual({ mine: 'ann', other: null });
});

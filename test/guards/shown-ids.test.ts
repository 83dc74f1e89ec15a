import { GraphQLScalarType } from 'graphql';
import { describe, expect, it } from 'vitest';
import { openCounted } from '../support/counted.js';

describe('an id that its scalar shows differently', () => {
  const prefixed = (name, prefix) =>
    new GraphQLScalarType({
      name,
      serialize: (id) => `${prefix}${id}`,
      parseValue: (text) => Number(text.slice(prefix.length)),
    });
  const rows = [7, 8].map((id) => ({ id, ownerId: id * 10 }));
  const openPrefixed = () =>
    openCounted({
      typeDefs: `
        scalar OrderId
        scalar OwnerId
        enum Region { NORTH, SOUTH }
        type Order @resource(type: "order", field: "id") { id: OrderId, ownerId: OwnerId }
        type Query {
          orders: [Order] @auth
          mine: [Order] @owner(field: "ownerId")
          order(id: OrderId!): Order @resource(type: "order", arg: "id")
          label(id: OrderId!): String @owner(arg: "id", via: "order", field: "ownerId")
          sales(region: Region): Int @resource(type: "region", arg: "region")
        }`,
      resolvers: {
        OrderId: prefixed('OrderId', 'ord_'),
        OwnerId: prefixed('OwnerId', 'own_'),
        Region: { NORTH: 1, SOUTH: 2 },
        Query: {
          orders: () => rows,
          mine: () => rows,
          order: (_, { id }) => rows.find((row) => row.id === id),
          label: () => 'label',
          sales: () => 5,
        },
      },
    });

  it.each(['ord_7', '7'])('is matched by a key that lists %s', async (id) => {
    const { answer, keyFor } = await openPrefixed();
    const key = await keyFor({ resources: [{ type: 'order', ids: [id] }] });
    const { data } = await answer(
      '{ orders { id } a: order(id: "ord_7") { id } b: order(id: "ord_8") { id } }',
      { key },
    );
    expect(data).toEqual({ orders: [{ id: 'ord_7' }], a: { id: 'ord_7' }, b: null });
  });

  it.each(['own_70', '70'])('is matched by the owner %s', async (ownerId) => {
    const { answer, keyFor } = await openPrefixed();
    const { data } = await answer('{ mine { id } a: label(id: "ord_7") b: label(id: "ord_8") }', {
      key: await keyFor({ ownerId }),
    });
    expect(data).toEqual({ mine: [{ id: 'ord_7' }], a: 'label', b: null });
  });

  it("is matched by an enum value's name", async () => {
    const { answer, keyFor } = await openPrefixed();
    const key = await keyFor({ resources: [{ type: 'region', ids: ['NORTH'] }] });
    expect(
      (await answer('{ a: sales(region: NORTH) b: sales(region: SOUTH) c: sales }', { key })).data,
    ).toEqual({ a: 5, b: null, c: null });
  });
});

import { setTimeout as sleep } from 'node:timers/promises';

export const typeDefs = `
  type Query {
    order: String @auth(scopes: ["orders:read"])
    invoice: String @auth(scopes: ["orders:read"])
    report: String @auth(scopes: ["orders:read"]) @credits(cost: 3)
    export: String @auth(scopes: ["orders:read"]) @rateLimit(limit: 4, windowSeconds: 600)
    slow: String @auth(scopes: ["orders:read"])
    news: String @public
  }
  type Mutation {
    placeOrder: String @auth(scopes: ["orders:read"])
  }
`;

const answer = () => 'ok';

export const resolvers = {
  Query: {
    order: answer,
    invoice: answer,
    report: answer,
    export: answer,
    news: answer,
    slow() {
      console.log('slow has begun');
      return sleep(1000, 'ok');
    },
  },
  Mutation: { placeOrder: answer },
};

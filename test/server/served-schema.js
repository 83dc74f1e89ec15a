import { EventEmitter, on } from 'node:events';

const bus = new EventEmitter();

export const typeDefs = `
  type Query { listeners: Int }
  type Mutation { publish(text: String!): Boolean }
  type Subscription { message: String @auth(scopes: ["messages"]) }`;

export const resolvers = {
  Query: { listeners: () => bus.listenerCount('message') },
  Mutation: { publish: (_, { text }) => bus.emit('message', text) },
  Subscription: {
    message: {
      subscribe: () => on(bus, 'message'),
      resolve: ([text], _, { reader }) => `${text}, ${reader}`,
    },
  },
};

export const context = ({ auth }) => ({ reader: auth?.key.name });

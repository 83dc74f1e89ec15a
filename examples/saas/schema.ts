import { makeExecutableSchema } from '@graphql-tools/schema';
import { directiveTypeDefs } from 'keyscope';

const reports = [
  { ownerId: 'harbour', title: 'Harbour, first quarter', forecast: 'Up 4%' },
  { ownerId: 'summit', title: 'Summit, first quarter', forecast: 'Flat' },
];

/** One set of rules, for the app's own pages and for customers' keys. */
const typeDefs = `
  type Query {
    reports: [Report!] @auth(scopes: ["reports:read"])
  }

  type Report @owner(field: "ownerId") {
    ownerId: ID!
    title: String!
    forecast: String @auth(scopes: ["reports:forecast"])
  }
`;

export const schema = makeExecutableSchema({
  typeDefs: [directiveTypeDefs, typeDefs],
  resolvers: { Query: { reports: () => reports } },
});

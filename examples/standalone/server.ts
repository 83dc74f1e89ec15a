// An SDL schema on Apollo's standalone server. After `npm run build`:
//   npx tsx examples/standalone/server.ts
// That server drops the raw body, so signed POST requests need the Express example's set-up.
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { createKeyscope, directiveTypeDefs, type KeyscopeContext } from 'keyscope';

const typeDefs = `#graphql
  type Query {
    status: String! @public
    report(id: ID!): Report @auth(scopes: ["reports:read"]) @resource(type: "report", arg: "id")
  }

  type Report {
    id: ID!
    title: String!
    revenueCents: Int @auth(scopes: ["finance:read"])
  }
`;

const reports = [
  { id: '1', title: 'First quarter', revenueCents: 1_250_000 },
  { id: '2', title: 'Second quarter', revenueCents: 1_410_000 },
];

const resolvers = {
  Query: {
    status: () => 'ok',
    report: (_: unknown, { id }: { id: string }) => reports.find((it) => it.id === id),
  },
};

const keyscope = await createKeyscope({
  strict: true,
  dataDir: process.env.KEYSCOPE_DATA_DIR ?? '.keyscope/standalone',
});
const schema = makeExecutableSchema({ typeDefs: [directiveTypeDefs, typeDefs], resolvers });

const server = new ApolloServer<KeyscopeContext>({
  schema: keyscope.protect(schema),
  plugins: [keyscope.plugin(), { serverWillStart: async () => ({ serverWillStop: () => keyscope.close() }) }],
});

const { url } = await startStandaloneServer(server, {
  context: ({ req }) => keyscope.context(req),
  listen: { host: '127.0.0.1', port: Number(process.env.PORT ?? 4000) },
});

const { key } = await keyscope.keys.create({
  name: 'Example',
  scopes: ['reports:read'],
  resources: [{ type: 'report', ids: ['1'] }],
  expiresAt: new Date(Date.now() + 3_600_000),
});

console.log(`Ready at ${url}. This key reads report 1 for an hour:

curl ${url} -H 'X-API-Key: ${key}' -H 'Content-Type: application/json' -d '{"query":"{ report(id: 1) { title } }"}'`);

// A type-graphql schema on Express, ready for signed requests. After `npm run build`:
//   npx tsx --tsconfig examples/tsconfig.json examples/express/server.ts
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginDrainHttpServer } from '@apollo/server/plugin/drainHttpServer';
import { expressMiddleware } from '@as-integrations/express5';
import express from 'express';
import { createKeyscope } from 'keyscope';
import { type Context, schema, type Ticket } from './schema.js';

const tickets: Ticket[] = [
  { id: '1', ownerId: 'harbour', subject: 'Late delivery' },
  { id: '2', ownerId: 'summit', subject: 'Wrong invoice address' },
];

const keyscope = await createKeyscope({
  strict: true,
  dataDir: process.env.KEYSCOPE_DATA_DIR ?? '.keyscope/express',
});
const app = express();
const httpServer = createServer(app);

const server = new ApolloServer<Context>({
  schema: keyscope.protect(schema),
  plugins: [
    keyscope.plugin(),
    ApolloServerPluginDrainHttpServer({ httpServer }),
    { serverWillStart: async () => ({ serverWillStop: () => keyscope.close() }) },
  ],
});
await server.start();

// A signature covers the bytes that were sent, which parsing throws away.
const rawBodies = new WeakMap<IncomingMessage, Buffer>();
app.use(
  '/graphql',
  express.json({ verify: (req, _res, rawBody) => rawBodies.set(req, rawBody) }),
  expressMiddleware(server, {
    context: async ({ req }) => ({
      ...(await keyscope.context(req, { rawBody: rawBodies.get(req) })),
      tickets,
    }),
  }),
);

await once(httpServer.listen(Number(process.env.PORT ?? 4000), '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${(httpServer.address() as AddressInfo).port}/graphql`;

const { key, signingSecret } = await keyscope.keys.create({
  name: 'Example',
  ownerId: 'harbour',
  scopes: ['tickets:read', 'tickets:write'],
  expiresAt: new Date(Date.now() + 3_600_000),
});

console.log(`Ready at ${url}. This key works for an hour, and its signing secret is ${signingSecret}

curl ${url} -H 'X-API-Key: ${key}' -H 'Content-Type: application/json' -d '{"query":"{ tickets { subject } }"}'`);

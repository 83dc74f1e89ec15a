// Compiled, and not run, under each way of resolving modules.
import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import { ApolloServer as ApolloServer4 } from 'apollo-server-4';
import { buildSchema } from 'graphql';
import { Cluster, Redis } from 'ioredis';
import { createKeyscope, type KeyscopeContext } from 'keyscope';
import { createFetch } from 'keyscope/client';
import { requireApiKey } from 'keyscope/express';
import { securitySchemes } from 'keyscope/fastify';
import { getAuth } from 'keyscope/fetch';
import { mercuriusKeyscope } from 'keyscope/mercurius';
import { Auth } from 'keyscope/type-graphql';
import { useKeyscope } from 'keyscope/yoga';
import { createConnection } from 'mongoose';

export async function start() {
  await createKeyscope({ redis: new Cluster([]) });
  const keyscope = await createKeyscope({ mongodb: createConnection(), redis: new Redis() });
  const schema = keyscope.protect(buildSchema('type Query { a: Int }'));
  const plugins: ApolloServerPlugin<KeyscopeContext>[] = [keyscope.plugin()];
  // @ts-expect-error The types are real: a Redis client is no mongoose connection.
  await createKeyscope({ mongodb: new Redis() });
  // @ts-expect-error A key needs a name.
  await keyscope.keys.create({});
  return [
    new ApolloServer<KeyscopeContext>({ schema, plugins }),
    new ApolloServer4<KeyscopeContext>({ schema, plugins: [keyscope.plugin()] }),
    requireApiKey(keyscope),
    securitySchemes(keyscope),
    getAuth({}).kind,
    createFetch({ key: '' }),
    Auth(),
    mercuriusKeyscope(keyscope),
    useKeyscope(keyscope),
  ];
}

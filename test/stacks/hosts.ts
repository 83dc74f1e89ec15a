import { once } from 'node:events';
import { ApolloServer } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import { ApolloDriver } from '@nestjs/apollo';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GraphQLModule } from '@nestjs/graphql';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { ApolloServer as ApolloServer4 } from 'apollo-server-4';
import express from 'express';
import { fastify } from 'fastify';
import { useServer } from 'graphql-ws/use/ws';
import { createYoga } from 'graphql-yoga';
import { directiveTypeDefs } from 'keyscope';
import { mercuriusKeyscope } from 'keyscope/mercurius';
import { Keyscope, KeyscopeModule } from 'keyscope/nestjs';
import { useKeyscope } from 'keyscope/yoga';
import mercurius from 'mercurius';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { openKeyscope, schemaOf } from '../support/library.js';
import { temporaryFolder } from '../support/servers.js';

/** The host's own session middleware. */
function signIn(request, _response, next) {
  request.user = /^session=(\w+)$/.exec(request.headers.cookie ?? '')?.[1];
  next();
}

/** What a plugin of the host's does to an operation that is named `Vetoed`. */
function veto(name) {
  if (name === 'Vetoed') throw new Error('Vetoed by the host.');
}
const apolloVeto = {
  requestDidStart: async () => ({ didResolveOperation: async ({ operationName }) => veto(operationName) }),
};

async function listen(app, socketOptions) {
  const server = app.listen(0, '127.0.0.1');
  const sockets = useServer(socketOptions, new WebSocketServer({ server, path: '/graphql' }));
  onTestFinished(async () => {
    await sockets.dispose();
    server.close().closeAllConnections();
  });
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

const apollo =
  (Server) =>
  async ({ typeDefs, resolvers, options }) => {
    const keyscope = await openKeyscope(options);
    const schema = keyscope.protect(schemaOf(typeDefs, resolvers));
    const server = new Server({
      schema,
      plugins: [keyscope.plugin(), apolloVeto],
      allowBatchedHttpRequests: true,
      stopOnTerminationSignals: false,
    });
    await server.start();
    const app = express().use(
      signIn,
      express.json({ verify: (request, _response, bytes) => (request.rawBody = bytes) }),
      (request, _response, next) => next(void (request.body ??= {})),
      expressMiddleware(server, { context: ({ req }) => keyscope.context(req) }),
    );
    return { keyscope, origin: await listen(app, keyscope.webSocket(schema)) };
  };

export async function startNest({ options, graphql, platform, imports = [], ...module }) {
  class App {}
  const logger = { info() {}, warn() {}, error() {} };
  Module({
    ...module,
    imports: [
      GraphQLModule.forRoot({ driver: ApolloDriver, playground: false, ...graphql }),
      ...(options === null
        ? []
        : [KeyscopeModule.forRoot({ dataDir: temporaryFolder(), logger, ...options })]),
      ...imports,
    ],
  })(App);
  const settings = { logger: false, abortOnError: false, rawBody: true };
  const app = await NestFactory.create(App, ...(platform ? [platform, settings] : [settings]));
  if (platform) platform.getInstance().addHook('onRequest', signIn);
  else app.use(signIn);
  const keyscope = options === null ? null : app.get(Keyscope);
  onTestFinished(() => app.close().catch(() => keyscope?.close()));
  await app.listen(0, '127.0.0.1');
  return { app, keyscope, origin: await app.getUrl() };
}

const nest =
  (platformOf) =>
  ({ typeDefs, resolvers, options = {} }) =>
    startNest({
      options,
      platform: platformOf?.(),
      graphql: {
        typeDefs,
        resolvers,
        plugins: [apolloVeto],
        allowBatchedHttpRequests: true,
        subscriptions: { 'graphql-ws': true },
      },
    });

/** Sends each operation through Yoga's plugins. Nothing in it is Keyscope's. */
const yogaSockets = (yoga) => ({
  execute: (args) => args.rootValue.execute(args),
  subscribe: (args) => args.rootValue.subscribe(args),
  async onSubscribe(connection, _id, params) {
    const run = yoga.getEnveloped({ ...connection, params });
    const document = run.parse(params.query);
    const contextValue = await run.contextFactory();
    const errors = run.validate(run.schema, document);
    if (errors.length > 0) return errors;
    const { operationName, variables: variableValues } = params;
    return { schema: run.schema, document, contextValue, operationName, variableValues, rootValue: run };
  },
});

export async function startYoga({
  typeDefs,
  resolvers,
  options,
  before = [],
  after = [],
  yoga: settings,
  use = [],
}) {
  const keyscope = await openKeyscope(options);
  const vetoes = { onExecute: ({ args }) => veto(args.document.definitions[0].name?.value) };
  const yoga = createYoga({
    schema: schemaOf(typeDefs, resolvers),
    plugins: [...before, useKeyscope(keyscope), vetoes, ...after],
    batching: true,
    logging: false,
    ...settings,
  });
  return { keyscope, yoga, origin: await listen(express().use(signIn, ...use, yoga), yogaSockets(yoga)) };
}

export async function startMercurius({
  typeDefs,
  resolvers,
  options,
  mercurius: settings,
  logger,
  before,
  after,
}) {
  const keyscope = await openKeyscope(options);
  const app = fastify({ logger, forceCloseConnections: true });
  onTestFinished(() => app.close());
  app.addHook('onRequest', signIn);
  await app.register(mercurius, {
    schema: directiveTypeDefs + typeDefs,
    resolvers,
    jit: 1,
    allowBatchedQueries: true,
    subscription: { fullWsTransport: true },
    ...settings,
  });
  await before?.(app);
  await app.register(mercuriusKeyscope(keyscope));
  app.graphql.addHook('preExecution', (_schema, document) => veto(document.definitions[0].name?.value));
  await after?.(app);
  return { keyscope, app, origin: await app.listen({ host: '127.0.0.1', port: 0 }) };
}

export const hosts = [
  { name: 'Apollo 5', start: apollo(ApolloServer) },
  { name: 'Apollo 4', start: apollo(ApolloServer4) },
  { name: 'NestJS on Express', start: nest() },
  { name: 'NestJS on Fastify', start: nest(() => new FastifyAdapter({ forceCloseConnections: true })) },
  { name: 'Yoga', start: startYoga },
  { name: 'Mercurius with its JIT', start: startMercurius },
];

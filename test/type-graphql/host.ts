import 'reflect-metadata';
import { EventEmitter, on } from 'node:events';
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { createKeyscope } from 'keyscope';
import { buildSchemaSync, getMetadataStorage, Query, Resolver } from 'type-graphql';
import { afterAll, afterEach, beforeAll, beforeEach, onTestFinished } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';

export const text = () => String;
export const nullable = { nullable: true };

@Resolver()
class PingResolver {
  @Query(text)
  ping() {
    return 'pong';
  }
}

const emitter = new EventEmitter();
export const pubSub = {
  publish: (topic, value) => emitter.emit(topic, value),
  subscribe: (topic) => on(emitter, topic),
};

export function build(resolvers, options = {}) {
  return buildSchemaSync({ resolvers: [PingResolver, ...resolvers], pubSub, ...options });
}

/** Gives a test file one Keyscope, and takes each test's classes out of type-graphql's metadata afterwards. */
export function useHost() {
  let keyscope;
  let lists;
  beforeAll(async () => {
    keyscope = await createKeyscope({ dataDir: temporaryFolder() });
    keyscope.protect(build([]));
  });
  afterAll(() => keyscope.close());
  beforeEach(() => {
    const entries = Object.entries(getMetadataStorage()).filter(([, value]) => Array.isArray(value));
    lists = Object.fromEntries(entries.map(([name, list]) => [name, [...list]]));
  });
  afterEach(() => void Object.assign(getMetadataStorage(), lists));

  return {
    protect: (schema, options) => keyscope.protect(schema, options),
    serve: (schema) => serve(keyscope, schema),
    key: async (settings = {}) => (await keyscope.keys.create({ name: 'test', ...settings })).key,
  };
}

export async function serve(keyscope, schema) {
  const guarded = keyscope.protect(schema);
  const server = new ApolloServer({ schema: guarded, plugins: [keyscope.plugin()] });
  let context;
  const { url } = await startStandaloneServer(server, {
    context: async ({ req }) => (context = await keyscope.context(req)),
    listen: { host: '127.0.0.1', port: 0 },
  });
  onTestFinished(() => server.stop());

  async function send(query, key) {
    const headers = { 'content-type': 'application/json', ...(key && { 'x-api-key': key }) };
    const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query }) });
    const { data, errors = [] } = await response.json();
    return { data, codes: errors.map((error) => error.extensions.code) };
  }

  return {
    schema: guarded,
    send,
    contextOf: (key) => send('{ __typename }', key).then(() => context),
    credits: async (key) =>
      (await send('{ currentApiKey { credits { remaining } } }', key)).data.currentApiKey.credits.remaining,
  };
}

import { ApolloServer, HeaderMap } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { createKeyscope, directiveTypeDefs } from 'keyscope';
import { onTestFinished } from 'vitest';
import { hasServers, sharedServers, storeFolder } from './servers.js';

export const secret = 'a-server-secret-that-only-the-tests-use';

/** Each kind of deployment, as a function that gives the options of a new, empty one. */
export const deployments = [
  { name: 'the embedded store', available: true, options: () => ({ dataDir: storeFolder() }) },
  { name: 'MongoDB and Redis', available: hasServers, options: () => ({ ...sharedServers(), secret }) },
];

/** A Keyscope that is closed when the test ends. Its log lines are kept in `logs`. */
export async function openKeyscope(options = {}) {
  const logs = [];
  const keep = (level) => (fields, message) => logs.push({ level, message, ...fields });
  const logger = { info: keep('info'), warn: keep('warn'), error: keep('error') };
  const store = options.mongodb || options.dataDir ? {} : { dataDir: storeFolder() };
  const keyscope = await createKeyscope({ logger, ...store, ...options });
  onTestFinished(() => keyscope.close());
  return Object.assign(keyscope, { logs });
}

/** A clock for the `now` option that moves only when it is told to. */
export function manualClock(start = Date.UTC(2030, 0, 15, 12)) {
  let time = start;
  return Object.assign(() => time, { advance: (seconds) => (time += seconds * 1000) });
}

/** What Keyscope reads of a Node request, from any peer address. Nothing is sent anywhere. */
export function requestFrom({
  key,
  headers = {},
  ip = '127.0.0.1',
  method = 'POST',
  url = '/graphql',
  rawBody,
} = {}) {
  const all = Object.entries({ 'x-api-key': key, ...headers }).filter(([, value]) => value !== undefined);
  const lowerCased = Object.fromEntries(all.map(([name, value]) => [name.toLowerCase(), value]));
  return { method, url, headers: lowerCased, socket: { remoteAddress: ip }, rawBody };
}

export function schemaOf(typeDefs, resolvers = {}) {
  return makeExecutableSchema({ typeDefs: [directiveTypeDefs, typeDefs], resolvers });
}

/**
 * A real Apollo server in this process, with a protected schema. `send(query, { key, variables, headers, ip })` gives
 * `{ status, headers, body, data, errors, code }`; `issue(settings)` creates a key as the host.
 */
export async function openApi({
  schema,
  typeDefs = 'type Query { hello: String }',
  resolvers,
  protect,
  apollo,
  ...options
} = {}) {
  const keyscope = await openKeyscope(options);
  const guarded = keyscope.protect(schema ?? schemaOf(typeDefs, resolvers ?? {}), protect);
  const server = new ApolloServer({
    schema: guarded,
    allowBatchedHttpRequests: true,
    stopOnTerminationSignals: false,
    ...apollo,
    plugins: [keyscope.plugin(), ...(apollo?.plugins ?? [])],
  });
  await server.start();
  onTestFinished(() => server.stop());

  /** `query` is a document, or `{ rawBody }` or `{ method: 'GET', url }` say exactly what is sent. */
  async function send(query, { variables, operationName, ...rest } = {}) {
    const rawBody =
      rest.method === 'GET'
        ? undefined
        : (rest.rawBody ?? JSON.stringify({ query, variables, operationName }));
    const request = requestFrom({
      ...rest,
      headers: { 'content-type': 'application/json', ...rest.headers },
      rawBody,
    });
    request.body = rawBody && JSON.parse(rawBody);
    const response = await server.executeHTTPGraphQLRequest({
      httpGraphQLRequest: {
        method: request.method,
        headers: new HeaderMap(Object.entries(request.headers)),
        search: new URL(request.url, 'http://localhost').search,
        body: request.body,
      },
      context: () => keyscope.context(request),
    });
    const body = JSON.parse(response.body.string);
    const headers = Object.fromEntries(response.headers);
    const { data, errors } = body;
    return { status: response.status ?? 200, headers, body, data, errors, code: errors?.[0].extensions.code };
  }

  const issue = (settings = {}) => keyscope.keys.create({ name: 'test', ...settings });
  const keyWith = async (...scopes) => (await issue({ scopes })).key;
  return { keyscope, schema: guarded, send, issue, keyWith };
}

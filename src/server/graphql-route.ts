import { Readable } from 'node:stream';
import { ApolloServer, type ApolloServerPlugin, HeaderMap, type HTTPGraphQLRequest } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { GraphQLError, GraphQLSchema } from 'graphql';
import type { KeySource } from '../index.js';
import { redactCredentials } from '../keys/format.js';
import { countObjects } from '../size.js';
import type { Logger } from '../logger.js';
import { DocumentCheck, dropCostlyLocations, limitError } from './document-limits.js';
import { keyHeaders } from '../authentication/sources.js';
import { turns } from './turns.js';
import type { ServerSettings } from './settings.js';

export interface GraphQLRoute {
  readonly path: string;
  readonly schema: GraphQLSchema;
  readonly plugins: readonly ApolloServerPlugin[];
  readonly context: (request: FastifyRequest) => Promise<object>;
  readonly sources: readonly KeySource[];
}

/** A request that carries its key by hand cannot be forged by another site, so a GET needs no further header. */
function preflightHeaders(sources: readonly KeySource[]): string[] {
  const carriers = keyHeaders(sources).map(({ name }) => name.toLowerCase());
  return ['x-apollo-operation-name', 'apollo-require-preflight', ...new Set(carriers)];
}

/** Reads the documents from what Apollo is given, so that both see the same ones. */
function documentsOf({ method, search, body }: HTTPGraphQLRequest): unknown[] {
  if (method === 'GET') return [new URLSearchParams(search).get('query')];
  const operations = (Array.isArray(body) ? body : [body]) as ({ query?: unknown } | null | undefined)[];
  return operations.map((operation) => operation?.query);
}

function findLimitError(
  check: DocumentCheck,
  documents: unknown[],
  { body, rawBody }: { body: unknown; rawBody?: Buffer },
  { batchSize, objects }: ServerSettings['limits'],
): GraphQLError | null {
  if (documents.length > batchSize)
    return limitError(`The batch is too large: the limit is ${batchSize} operations.`);
  // An object or a list takes two bytes or more.
  if ((rawBody?.length ?? Infinity) > 2 * objects && countObjects(body, objects) > objects)
    return limitError(`The variables are too large: the limit is ${objects} objects and lists in a request.`);
  return documents.reduce<GraphQLError | null>((error, document) => error ?? check.findError(document), null);
}

const plainAccepts = new Set([undefined, '*/*', 'application/json']);

/** Gives Apollo only the headers that it reads, which is much of what a general integration costs. */
function createRequestReader(sources: readonly KeySource[]): (request: FastifyRequest) => HTTPGraphQLRequest {
  const names = ['accept', 'content-type', ...preflightHeaders(sources)];
  const parameters = sources.flatMap((source) => ('query' in source ? source.query : []));
  return ({ method, url, headers: given, body, query }) => {
    const headers = new HeaderMap();
    for (const name of names) if (given[name]) headers.set(name, String(given[name]));
    // JSON needed a preflight. Saying so saves Apollo from parsing the type, which takes as long as checking a key.
    if (method === 'POST' && given['content-type'] === 'application/json') {
      headers.delete('content-type');
      headers.set('apollo-require-preflight', '1');
    }
    // All of these get JSON. An empty header saves Apollo from negotiating, which takes as long again.
    if (plainAccepts.has(given.accept)) headers.set('accept', '');
    // A key in the URL is put there by hand too. A key in a cookie has a check of its own, on the real headers.
    if (parameters.some((name) => (query as Record<string, unknown>)[name]))
      headers.set('apollo-require-preflight', '1');
    return { method, headers, body, search: url.includes('?') ? url.slice(url.indexOf('?')) : '' };
  };
}

/** Serves a schema with Apollo. Gives the function that stops it. */
export async function addGraphQLRoute(
  app: FastifyInstance,
  route: GraphQLRoute,
  settings: ServerSettings,
  logger: Logger,
): Promise<() => Promise<void>> {
  const log = (level: keyof Logger) => (message: unknown) =>
    logger[level]({}, redactCredentials(String(message)));
  const apollo = new ApolloServer({
    schema: route.schema,
    plugins: [
      ...route.plugins,
      dropCostlyLocations,
      // It would wrap every resolver, to work out a cache policy that no keyed answer may have.
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginInlineTraceDisabled(),
      ApolloServerPluginLandingPageDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
    ],
    // Keyscope's plugin decides for each caller.
    introspection: true,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    allowBatchedHttpRequests: settings.batching,
    csrfPrevention: { requestHeaders: preflightHeaders(route.sources) },
    parseOptions: { maxTokens: settings.limits.tokens },
    logger: { debug: () => undefined, info: log('info'), warn: log('warn'), error: log('error') },
  });
  await apollo.start();

  const check = new DocumentCheck(settings.limits);
  const read = createRequestReader(route.sources);
  app.route({
    method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    url: route.path,
    handler: async (request, reply) => {
      reply.header('cache-control', 'no-store');
      const httpGraphQLRequest = read(request);
      const documents = documentsOf(httpGraphQLRequest);
      if (documents.some((document) => check.isCostly(document))) await turns.take(request.raw);
      const error = findLimitError(check, documents, request, settings.limits);
      if (error) return reply.code(400).send({ errors: [error] });
      const {
        status = 200,
        headers,
        body,
      } = await apollo.executeHTTPGraphQLRequest({
        httpGraphQLRequest,
        context: () => route.context(request),
      });
      reply.code(status);
      for (const [name, value] of headers) reply.header(name, value);
      return body.kind === 'complete' ? body.string : Readable.from(body.asyncIterator);
    },
  });
  return () => apollo.stop();
}

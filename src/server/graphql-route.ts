import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { fastifyApolloHandler } from '@as-integrations/fastify';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { GraphQLError, GraphQLSchema } from 'graphql';
import type { KeySource } from '../index.js';
import type { Logger } from '../logger.js';
import { createDocumentCheck, dropCostlyLocations, limitError } from './document-limits.js';
import { keyHeaders } from './key-headers.js';
import type { ServerSettings } from './settings.js';

export interface GraphQLRoute {
  readonly path: string;
  readonly schema: GraphQLSchema;
  readonly plugins: readonly ApolloServerPlugin[];
  readonly context: (request: FastifyRequest) => Promise<object>;
  readonly sources: readonly KeySource[];
}

/** Stands in for a key in the URL, for Apollo's CSRF check. A key in a cookie has a check of its own. */
const keyInUrlHeader = 'x-keyscope-key-in-url';

/** A request that carries its key by hand cannot be forged by another site, so a GET needs no further header. */
function preflightHeaders(sources: readonly KeySource[]): string[] {
  const carriers = keyHeaders(sources).map(({ name }) => name.toLowerCase());
  return ['x-apollo-operation-name', 'apollo-require-preflight', keyInUrlHeader, ...new Set(carriers)];
}

function createRequestCheck({ limits }: ServerSettings): (request: FastifyRequest) => GraphQLError | null {
  const checkDocument = createDocumentCheck(limits);
  return ({ method, url, body }) => {
    // The query string is read as Apollo reads it, so that both see the same document.
    if (method === 'GET') return checkDocument(URL.parse(url, 'http://localhost')?.searchParams.get('query'));
    const operations = (Array.isArray(body) ? body : [body]) as ({ query?: unknown } | null | undefined)[];
    if (operations.length > limits.batchSize)
      return limitError(`The batch is too large: the limit is ${limits.batchSize} operations.`);
    return operations.reduce<GraphQLError | null>(
      (error, operation) => error ?? checkDocument(operation?.query),
      null,
    );
  };
}

/** Serves a schema with Apollo. Gives the function that stops it. */
export async function addGraphQLRoute(
  app: FastifyInstance,
  route: GraphQLRoute,
  settings: ServerSettings,
  logger: Logger,
): Promise<() => Promise<void>> {
  const log = (level: keyof Logger) => (message: unknown) => logger[level]({}, String(message));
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

  const check = createRequestCheck(settings);
  const parameters = route.sources.flatMap((source) => ('query' in source ? source.query : []));
  app.route({
    method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    url: route.path,
    preHandler: (request, reply, done) => {
      reply.header('cache-control', 'no-store');
      const error = check(request);
      if (error) return void reply.code(400).send({ errors: [error] });
      if (parameters.some((name) => (request.query as Record<string, unknown>)[name]))
        request.headers[keyInUrlHeader] = '1';
      done();
    },
    handler: fastifyApolloHandler(apollo, { context: route.context }),
  });
  return () => apollo.stop();
}

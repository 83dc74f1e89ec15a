import type { AddressInfo } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { GraphQLSchema } from 'graphql';
import { requireApiKey } from '../adapters/fastify.js';
import { planFor } from '../adapters/gates.js';
import { withDeadline } from '../deadline.js';
import { badSetting } from '../errors.js';
import { createKeyscope, type Keyscope } from '../index.js';
import { describeError, type Logger } from '../logger.js';
import { mergeContexts } from '../requests/context.js';
import { withoutCredential } from '../requests/redaction.js';
import { addConsole } from './console.js';
import { addGraphQLRoute } from './graphql-route.js';
import { createHttpServer, drain } from './http.js';
import { type HostContext, type HostSchema, loadSchema } from './load-schema.js';
import type { ServerSettings, Settings } from './settings.js';

export interface Listening {
  readonly origin: string;
  readonly graphqlPath: string;
  readonly managementPath: string | null;
  readonly keyscope: Keyscope;
}

type Stop = () => Promise<void>;

const graphqlPath = '/graphql';
/** Longer than the wait of a writer that cannot reach Redis. */
const stopGraceMs = 15_000;
const loadSeconds = 60;

/** A user's module may await something that never comes. */
export function loadedInTime<T>(loading: Promise<T>, setting: string): Promise<T> {
  return withDeadline(loading, loadSeconds * 1000, () =>
    badSetting(setting, `the module did not finish loading in ${loadSeconds} s`),
  );
}

function addStatusRoutes(app: FastifyInstance, keyscope: Keyscope, isServing: () => boolean): void {
  app.get('/healthz', () => ({ status: 'ok' }));
  app.get('/readyz', async (_request, reply) => {
    const health = await keyscope.health();
    const status = isServing() ? health.status : 'unavailable';
    return reply
      .code(status === 'unavailable' ? 503 : 200)
      .header('cache-control', 'no-store')
      .send({ ...health, status });
  });
  app.get(
    '/metrics',
    { preHandler: requireApiKey(keyscope, { scopes: ['metrics:read'], cost: 0 }) },
    async (_request, reply) =>
      reply.type('text/plain; version=0.0.4; charset=utf-8').send(await keyscope.metrics()),
  );
}

function contextFor(
  keyscope: Keyscope,
  hostContext: HostContext | undefined,
): (request: FastifyRequest) => Promise<object> {
  if (!hostContext) return (request) => keyscope.context(request);
  return async (request) => {
    const own = await keyscope.context(request);
    try {
      return mergeContexts(await hostContext({ req: request.raw, auth: own.auth }), own);
    } catch (error) {
      // The plugin cleans an error in place, which a frozen one does not allow.
      throw Object.isFrozen(error) ? await withoutCredential(error, request, keyscope.sources) : error;
    }
  };
}

function schemasOf(
  keyscope: Keyscope,
  host: HostSchema | null,
  { management }: ServerSettings,
): Map<string, GraphQLSchema> {
  const schemas = new Map<string, GraphQLSchema>();
  if (host) schemas.set(graphqlPath, keyscope.protect(host.schema, { management: management === true }));
  else if (management === true) schemas.set(graphqlPath, keyscope.managementSchema());
  if (typeof management === 'string') schemas.set(management, keyscope.managementSchema());
  return schemas;
}

async function listen(app: FastifyInstance, { host, port }: ServerSettings): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE')
      throw badSetting('port', `port ${port} is already in use on ${host}; choose another with --port`);
    throw badSetting(
      code === 'EACCES' ? 'port' : 'host',
      `cannot listen on ${host}:${port} (${describeError(error)})`,
    );
  }
  const shown = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `http://${shown.includes(':') ? `[${shown}]` : shown}:${(app.server.address() as AddressInfo).port}`;
}

/**
 * Starts the server and gives the function that stops it. `announce` runs once it listens, and before it reports
 * ready. If any step fails, what was opened is closed again.
 */
export async function startServer(
  { server: settings, library }: Settings,
  logger: Logger,
  announce: (listening: Listening) => Promise<void>,
): Promise<Stop> {
  const { management } = settings;
  if (!settings.schema && management === false)
    throw badSetting('management', 'with no schema there would be nothing to serve');
  const host = settings.schema
    ? await loadedInTime(loadSchema(settings.schema, 'schema', library.directivePrefix), 'schema')
    : null;
  // CORS lets these origins send cookies, so they are the ones that may act as a user.
  const trustedOrigins = settings.corsOrigins.filter((origin) => origin !== '*');
  const keyscope = await createKeyscope({ logger, trustedOrigins, ...library });

  let serving = false;
  const stops: Stop[] = [() => keyscope.close()];
  const stop = async (): Promise<void> => {
    serving = false;
    for (let next = stops.pop(); next; next = stops.pop()) await next();
  };
  try {
    const app = await createHttpServer(settings, logger);
    addStatusRoutes(app, keyscope, () => serving);
    const schemas = schemasOf(keyscope, host, settings);
    for (const [path, schema] of schemas) {
      const context = contextFor(keyscope, path === graphqlPath ? host?.context : undefined);
      const plugins = [keyscope.plugin()];
      if (settings.jit)
        plugins.push((await import('./jit/plugin.js')).jitPlugin(schema, planFor(keyscope, schema)));
      const route = { path, schema, plugins, context, sources: keyscope.sources };
      stops.push(await addGraphQLRoute(app, route, settings, logger));
    }
    stops.push(() => drain(app, stopGraceMs));
    const schema = schemas.get(graphqlPath);
    if (schema?.getSubscriptionType()) {
      const { addSubscriptions } = await import('./subscriptions.js');
      stops.push(
        addSubscriptions(
          app.server,
          keyscope,
          { path: graphqlPath, schema, context: host?.context },
          settings,
        ),
      );
    }
    const managementPath = management === true ? graphqlPath : management || null;
    if (settings.console && managementPath) {
      addConsole(app, {
        path: '/console',
        managementPath,
        apiPath: host && graphqlPath,
        appUrl: null,
        hasUsers: library.identify !== undefined,
        sources: keyscope.sources,
        requireAllSources: library.requireAllSources,
      });
    }
    await announce({ origin: await listen(app, settings), graphqlPath, managementPath, keyscope });
    serving = true;
    return stop;
  } catch (error) {
    await stop();
    throw error;
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { badSetting, parseWith } from '../errors.js';
import { consoleRoutes, type ConsoleSite, headersBeside } from './console-files.js';

export interface ConsoleOptions {
  /** Where the console is served, from the root of the site. Default `/console`. */
  path?: string;
  /** Where the same site serves the management API. Default `/graphql`. */
  endpoint?: string;
  /** Where a user goes to sign in, and back to your app. Default `/`. */
  appUrl?: string;
}

/** Any request that is not for the console goes to `next`, or without one gets 404. */
export type ConsoleHandler = (
  request: IncomingMessage,
  response: ServerResponse,
  next?: (error?: unknown) => void,
) => void;

const segments = /^(?:\/[\w~-][\w.~-]*)+$/;

const optionsSchema = z.strictObject({
  path: z
    .string()
    .regex(segments, 'must be a path such as /portal, with no slash at its end')
    .default('/console'),
  endpoint: z
    .string()
    .refine(
      (path) => path === '/' || segments.test(path),
      'must be a path on the same site, such as /graphql',
    )
    .default('/graphql'),
  appUrl: z
    .string()
    .regex(/^(?:\/|https?:\/\/)\S*$/, 'must be a path, or an http:// or https:// URL')
    .default('/'),
});

type Server = Pick<ConsoleSite, 'sources' | 'requireAllSources'> & { readonly identify?: unknown };

/** The files are the same for every visitor and hold no data. The management API decides who sees what. */
export function consoleHandler(server: Server, options: ConsoleOptions): ConsoleHandler {
  const { path, endpoint, appUrl } = parseWith(optionsSchema, options, badSetting);
  const { sources, requireAllSources } = server;
  const hasUsers = server.identify !== undefined;
  const routes = consoleRoutes({
    path,
    managementPath: endpoint,
    apiPath: endpoint,
    appUrl,
    hasUsers,
    sources,
    requireAllSources,
  });

  return (request, response, next = (error) => void response.writeHead(error ? 500 : 404).end()) => {
    // Express takes the path that a handler is mounted at off `url`.
    const url = (request as { originalUrl?: string }).originalUrl ?? request.url ?? '';
    const route = routes.get(url.replace(/\?.*/, ''));
    if (!route || (request.method !== 'GET' && request.method !== 'HEAD')) return next();
    route(request.headers)
      .then((answer) =>
        response.writeHead(answer.status, headersBeside(answer, response.getHeader('vary'))).end(answer.body),
      )
      .catch((error: unknown) => (response.headersSent ? response.destroy() : next(error)));
  };
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Keyscope } from '../index.js';
import { offerToCors } from './express-cors.js';
import { checkRoute, isPreflight, type RouteNeeds } from './route-guard.js';

export { securitySchemes } from './openapi.js';
export { getAuth } from './route-guard.js';

/**
 * Middleware for a whole app or one route.
 *
 * @example
 * app.get('/orders', requireApiKey(keyscope, { scopes: ['orders:read'] }), (req, res) => res.json(getAuth(req).ownerId));
 */
export function requireApiKey<Request extends IncomingMessage>(
  keyscope: Keyscope,
  needs: RouteNeeds<[Request]> = {},
): (request: Request, response: ServerResponse, next: (error?: unknown) => void) => void {
  const check = (request: Request, response: ServerResponse, next: (error?: unknown) => void): void => {
    checkRoute(keyscope, needs, request)
      .then((verdict) => {
        for (const [name, value] of Object.entries(verdict.headers)) response.setHeader(name, value);
        if (verdict.valid) return next();
        response.writeHead(verdict.status, { 'content-type': 'application/json; charset=utf-8' });
        response.end(JSON.stringify(verdict.body));
      })
      // Express reads `next(undefined)` and `next('route')` as "go on".
      .catch((error: unknown) =>
        next(error instanceof Error ? error : new Error('The API key check failed.')),
      );
  };
  return (request, response, next) =>
    isPreflight(request)
      ? offerToCors(request, response, () => check(request, response, next))
      : check(request, response, next);
}

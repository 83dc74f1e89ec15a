import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Keyscope } from '../index.js';
import { checkRoute, isPreflight, type RouteNeeds } from './route-guard.js';

export { securitySchemes } from './openapi.js';
export { getAuth } from './route-guard.js';

/** Fastify has no public list of an instance's hooks. If this one is ever gone, preflights are refused. */
function isHookOf(server: FastifyInstance, hook: unknown): boolean {
  const symbol = Object.getOwnPropertySymbols(server).find(
    ({ description }) => description === 'fastify.hooks',
  );
  const hooks = symbol && (Reflect.get(server, symbol) as Record<string, unknown[]>);
  return Object.values(hooks ?? {})
    .flat()
    .includes(hook);
}

/**
 * A `preHandler` hook for a whole app or one route.
 *
 * @example
 * app.get('/orders', { preHandler: requireApiKey(keyscope, { scopes: ['orders:read'] }) }, handler);
 */
export function requireApiKey(
  keyscope: Keyscope,
  needs: RouteNeeds<[FastifyRequest]> = {},
): (request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void) => void {
  // With a callback, the handler cannot run while an asynchronous `onSend` hook is still sending the refusal.
  return function guard(request, reply, done) {
    // A route for OPTIONS alone, as @fastify/cors adds, is a CORS handler, unless this guard was put on that very route.
    const isForCors = isPreflight(request.raw) && request.routeOptions.method === 'OPTIONS';
    if (isForCors && isHookOf(request.server, guard)) return done();
    checkRoute(keyscope, needs, request).then(
      (verdict) => {
        reply.headers(verdict.headers);
        if (verdict.valid) done();
        else
          reply
            .code(verdict.status)
            .type('application/json; charset=utf-8')
            .send(JSON.stringify(verdict.body));
      },
      (error: unknown) => done(error instanceof Error ? error : new Error('The API key check failed.')),
    );
  };
}

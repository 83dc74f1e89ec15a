import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Keyscope } from '../index.js';
import { checkRoute, type RouteNeeds } from './route-guard.js';

export { securitySchemes } from './openapi.js';
export { getAuth } from './route-guard.js';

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
  return (request, reply, done) => {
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

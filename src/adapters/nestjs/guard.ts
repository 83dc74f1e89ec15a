import { type CanActivate, type ExecutionContext, HttpException, Inject, type Type } from '@nestjs/common';
import type { HttpRequest } from '../../authentication/request.js';
import { KeyscopeError } from '../../errors.js';
import { checkRoute, type RouteNeeds } from '../route-guard.js';
import { Keyscope } from './injectable.js';

const guards = new WeakSet<object>();

export const isRouteGuard = (guard: unknown): boolean => guards.has(guard as object);

/**
 * A guard for a controller or one of its routes.
 *
 * @example
 * @UseGuards(requireApiKey({ scopes: ['orders:read'] }))
 */
export function requireApiKey<Request extends HttpRequest>(
  needs: RouteNeeds<[Request]> = {},
): Type<CanActivate> {
  class ApiKeyGuard implements CanActivate {
    readonly #keyscope: Keyscope;

    constructor(keyscope: Keyscope) {
      this.#keyscope = keyscope;
    }

    async canActivate(context: ExecutionContext): Promise<boolean> {
      if (context.getType() !== 'http')
        throw new KeyscopeError(
          'INVALID_CONFIGURATION',
          'requireApiKey is for controllers. Give resolvers @Auth.',
        );
      const http = context.switchToHttp();
      const verdict = await checkRoute(this.#keyscope, needs, http.getRequest<Request>());
      // Express's response and Fastify's reply both have this method.
      const response = http.getResponse<{ header(name: string, value: string): unknown }>();
      for (const [name, value] of Object.entries(verdict.headers)) response.header(name, value);
      if (!verdict.valid) throw new HttpException(verdict.body, verdict.status);
      return true;
    }
  }
  Inject(Keyscope)(ApiKeyGuard, undefined, 0);
  guards.add(ApiKeyGuard);
  return ApiKeyGuard;
}

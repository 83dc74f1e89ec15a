import type { Keyscope } from '../index.js';
import type { MaybePromise } from '../maybe-promise.js';
import { checkRoute, type RouteNeeds } from './route-guard.js';

export { securitySchemes } from './openapi.js';
export { getAuth } from './route-guard.js';

/**
 * Wraps a Fetch handler, such as a Next.js route. A `Request` has no socket, so give `ip` for address rules and lockout.
 *
 * @example
 * export const GET = requireApiKey(keyscope, { scopes: ['orders:read'] }, (request) => Response.json(getAuth(request).ownerId));
 */
export function requireApiKey<Args extends [request: Request, ...rest: unknown[]]>(
  keyscope: Keyscope,
  needs: RouteNeeds<Args>,
  handler: (...args: Args) => MaybePromise<Response>,
): (...args: Args) => Promise<Response> {
  return async (...args) => {
    const verdict = await checkRoute(keyscope, needs, ...args);
    if (!verdict.valid)
      return Response.json(verdict.body, { status: verdict.status, headers: verdict.headers });
    const answer = await handler(...args);
    // A copy, because the headers of a fetched or redirecting response cannot be changed.
    const response = new Response(answer.body, answer);
    for (const [name, value] of Object.entries(verdict.headers)) response.headers.set(name, value);
    return response;
  };
}

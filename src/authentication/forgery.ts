import { z } from 'zod';
import { isWebSocket, type RequestView } from './request.js';

export const originSchema = z
  .string()
  .refine((text) => URL.parse(text)?.origin === text, 'must be an origin such as https://app.example.com');

function isOwnOrigin(request: RequestView, origin: string): boolean {
  return request.host !== undefined && URL.parse(origin)?.host === request.host;
}

/** Whether another site could have made the browser send this request, cookies included, without a CORS preflight. */
export function mayBeForged(request: RequestView): boolean {
  if (request.header('sec-fetch-site') === 'same-origin') return false;
  if (isWebSocket(request)) {
    const origin = request.header('origin');
    return origin !== undefined && !isOwnOrigin(request, origin);
  }
  if (request.header('apollo-require-preflight') || request.header('x-apollo-operation-name')) return false;
  return !/^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(request.header('content-type') ?? '');
}

/**
 * Whether a page on another origin may be behind this request. It goes by what browsers add and no page can change, so
 * it holds however open the host's CORS is, and wherever the host keeps its session.
 */
export function isFromOtherOrigin(
  request: RequestView,
  trustedOrigins: readonly string[],
  isSecure: boolean,
): boolean {
  const origin = request.header('origin');
  if (origin !== undefined && trustedOrigins.includes(origin)) return false;
  const site = request.header('sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Browsers leave that header out of a WebSocket's upgrade, and over plain HTTP.
  if (origin !== undefined) return !isOwnOrigin(request, origin) || (isSecure && origin.startsWith('http:'));
  // A program, or a browser so old that it posts a form with no Origin.
  return request.method === 'POST' && request.header('cookie') !== undefined && mayBeForged(request);
}

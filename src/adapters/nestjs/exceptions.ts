import type { Keyscope } from '../../index.js';
import { sessionOf } from '../../requests/context.js';
import { gateOf } from '../gates.js';

interface ExceptionsHandler {
  next(error: unknown, host: { getArgByIndex(index: number): unknown }): unknown;
}

/** Nest puts each resolver, with its guards and pipes, inside one of these proxies. */
export interface ErrorProxies {
  createProxy: (target: unknown, handler: ExceptionsHandler, type?: string) => unknown;
}

const contextIndex = 2;

/** Nest logs a resolver's error, or gives it to the host's filters, before Apollo and its plugins see it. */
export function redactBeforeFilters(proxies: ErrorProxies, keyscope: Keyscope): void {
  const gate = gateOf(keyscope);
  const createProxy = proxies.createProxy.bind(proxies);
  const redacting = (handler: ExceptionsHandler): ExceptionsHandler => ({
    next(error, host) {
      sessionOf(gate, host.getArgByIndex(contextIndex))?.redact(error);
      return handler.next(error, host);
    },
  });
  proxies.createProxy = (target, handler, type) =>
    createProxy(target, type === 'graphql' ? redacting(handler) : handler, type);
}

import type { FastifyPluginCallback } from 'fastify';
import { KeyscopeError } from '../errors.js';
import type { Keyscope, ProtectOptions } from '../index.js';
import { gateOf } from './gates.js';
import type { Mercurius } from './mercurius/hooks.js';
import { serveHttp } from './mercurius/http.js';
import { serveOperations } from './mercurius/operations.js';
import { protectWhenReady } from './mercurius/schema.js';
import { serveSockets } from './mercurius/sockets.js';

/**
 * Protects Mercurius's schema once the app is ready, and authenticates every request and WebSocket. Register it after
 * Mercurius, and after any plugin that wraps resolvers.
 *
 * @example
 * app.register(mercurius, { schema, resolvers, jit: 1 });
 * app.register(mercuriusKeyscope(keyscope));
 */
export function mercuriusKeyscope(keyscope: Keyscope, options: ProtectOptions = {}): FastifyPluginCallback {
  const gate = gateOf(keyscope);
  const plugin: FastifyPluginCallback = (app, _options, done) => {
    // From within another plugin, the hooks would not reach Mercurius's routes.
    if (!Object.hasOwn(app, 'graphql')) {
      const message = 'Register mercuriusKeyscope after Mercurius, on the same Fastify instance.';
      return done(new KeyscopeError('INVALID_CONFIGURATION', message));
    }
    const { graphql } = app as unknown as { graphql: Mercurius };
    protectWhenReady(app, graphql, (schema) => keyscope.protect(schema, options));
    serveOperations(app, graphql, gate, serveHttp(app, gate), serveSockets(app, graphql, keyscope));
    done();
  };
  return Object.assign(plugin, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'keyscope',
  });
}

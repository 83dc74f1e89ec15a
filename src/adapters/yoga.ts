import { KeyscopeError } from '../errors.js';
import type { Keyscope, ProtectOptions } from '../index.js';
import { gateOf } from './gates.js';
import { keepFromResponseCaches } from './yoga/caches.js';
import type { Plugin } from './yoga/hooks.js';
import { httpPlugin } from './yoga/http.js';
import { operationPlugins } from './yoga/operations.js';

export interface YogaOptions extends ProtectOptions {
  /** The peer's address, from Yoga's server context, on a runtime that gives Yoga no Node request. */
  ip?(this: void, serverContext: Record<string, unknown>): string | undefined;
}

/**
 * Protects Yoga's schema, unless `keyscope.protect` already has, and authenticates every request and WebSocket.
 *
 * @example
 * const yoga = createYoga({ schema, plugins: [useKeyscope(keyscope)] });
 */
export function useKeyscope(keyscope: Keyscope, { ip, ...protectOptions }: YogaOptions = {}): object {
  const gate = gateOf(keyscope);
  const { first, last, currentPlan } = operationPlugins(keyscope, protectOptions);
  const http = httpPlugin(gate, currentPlan, ip);
  const plugin: Plugin = {
    ...http,
    // Wherever the host lists this plugin, no other may answer an operation before it is admitted.
    onPluginInit({ plugins, addPlugin, registerContextErrorHandler }) {
      if (plugins.some((other) => other && other !== plugin && 'isKeyscope' in other))
        throw new KeyscopeError('INVALID_CONFIGURATION', 'Give Yoga useKeyscope once.');
      registerContextErrorHandler(first.onContextError);
      const front: Plugin = {
        ...first,
        onPluginInit: () => void plugins.unshift(...plugins.splice(plugins.indexOf(front), 1)),
      };
      addPlugin(front);
      plugins.push({ ...last, onPluginInit: () => keepFromResponseCaches(gate, plugins) });
    },
  };
  return Object.assign(plugin, {
    isKeyscope: true,
    // Apollo would ignore Yoga's hooks, and serve the schema unprotected.
    serverWillStart(): never {
      throw new KeyscopeError(
        'INVALID_CONFIGURATION',
        'useKeyscope is for Yoga. Give Apollo Server keyscope.plugin().',
      );
    },
  });
}

import type { GraphQLSchema } from 'graphql';
import { KeyscopeError } from '../../errors.js';
import type { Keyscope } from '../../index.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { WebSocketHooks } from '../graphql-ws.js';

type HostHooks = { [Name in keyof WebSocketHooks]?: (...args: Parameters<WebSocketHooks[Name]>) => unknown };

export interface SubscriptionOptions {
  readonly schema: GraphQLSchema;
  readonly context: (...args: unknown[]) => MaybePromise<object | undefined>;
  readonly installSubscriptionHandlers?: boolean;
  readonly subscriptions?: { 'graphql-ws'?: boolean | HostHooks };
}

/** Keyscope's hooks with the host's. The host's `onConnect` comes first, since `identify` may rely on what it finds. */
function combine(own: WebSocketHooks, host: HostHooks): HostHooks {
  return {
    ...host,
    async onConnect(connection) {
      const verdict = await host.onConnect?.(connection);
      return verdict !== false && (await own.onConnect(connection)) && verdict;
    },
    async onSubscribe(...args) {
      const verdict = await host.onSubscribe?.(...args);
      if (!verdict) return own.onSubscribe(...args);
      if (Array.isArray(verdict))
        return verdict.length > 0 ? (verdict as unknown[]) : own.onSubscribe(...args);
      throw new KeyscopeError(
        'INVALID_CONFIGURATION',
        'Beside Keyscope, onSubscribe may return only errors.',
      );
    },
    async onNext(connection, id, payload, args, result) {
      const clean = await own.onNext(connection, id, payload, args, result);
      return (
        (await host.onNext?.(connection, id, payload, args, (clean ?? result) as typeof result)) ?? clean
      );
    },
    onError: async (...args) => (await host.onError?.(...args)) ?? own.onError(...args),
    onComplete(...args) {
      own.onComplete(...args);
      return host.onComplete?.(...args);
    },
  };
}

export function guardSubscriptions(
  keyscope: Keyscope,
  options: SubscriptionOptions,
): SubscriptionOptions['subscriptions'] {
  const { schema, context, subscriptions, installSubscriptionHandlers } = options;
  if (subscriptions ? 'subscriptions-transport-ws' in subscriptions : installSubscriptionHandlers) {
    throw new KeyscopeError(
      'INVALID_CONFIGURATION',
      "Keyscope cannot guard subscriptions-transport-ws. Use subscriptions: { 'graphql-ws': true } alone.",
    );
  }
  // Nest serves the protocol whenever it is named, even as false.
  if (!subscriptions || !('graphql-ws' in subscriptions)) return subscriptions;
  const host = subscriptions['graphql-ws'];
  const own = keyscope.webSocket(schema, { context: (connection) => context(connection) });
  return { 'graphql-ws': combine(own, typeof host === 'object' && host ? host : {}) };
}

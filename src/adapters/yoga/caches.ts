/** Yoga's response caches know no `Cache-Control`, and by default would give one caller's answer to the next. */
import { getOperationAST, GraphQLError, OperationTypeNode } from 'graphql';
import { sessionOf } from '../../requests/context.js';
import type { Gate } from '../../requests/gate.js';
import type { Plugin, Result } from './hooks.js';

/** Plugins have no names. These words are in string literals, which a minifier leaves. */
const isYogasCache = ({ onParams }: Plugin): boolean => String(onParams).includes('servedFromResponseCache');
const isEnvelopsCache = ({ onExecute }: Plugin): boolean => String(onExecute).includes('[useResponseCache]');

/** Leaves `useResponseCache` the callers with no key, once they are admitted, and the mutations that invalidate it. */
export function keepFromResponseCaches(gate: Gate, plugins: (Plugin | false)[]): void {
  for (const [index, plugin] of plugins.entries()) {
    if (!plugin) continue;
    if (isYogasCache(plugin)) {
      // It looks the answer up again when the operation runs.
      plugins[index] = { ...plugin, onParams: (event) => plugin.onParams?.({ ...event, setResult() {} }) };
    } else if (isEnvelopsCache(plugin)) {
      plugins[index] = {
        ...plugin,
        onExecute(event) {
          const { contextValue, document, operationName } = event.args;
          const writes = getOperationAST(document, operationName)?.operation === OperationTypeNode.MUTATION;
          return writes || !sessionOf(gate, contextValue)?.caller ? plugin.onExecute?.(event) : undefined;
        },
      };
    }
  }
}

/** For any other cache: a caller's result has this mark while other plugins see it, so a stored copy has it too. */
export function markPrivate(result: Result): Result {
  return { ...result, extensions: { ...result.extensions, keyscopePrivate: true } };
}

export function unmarkPrivate(result: Result): Result {
  if (!result.extensions?.keyscopePrivate) return result;
  const { extensions: { keyscopePrivate, ...extensions } = {}, ...rest } = result;
  return Object.keys(extensions).length > 0 ? { ...rest, extensions } : rest;
}

export function withholdIfStored(result: Result): Result {
  if (!result.extensions?.keyscopePrivate) return result;
  const message = "A cache has stored one caller's answer. Turn it off where context.auth is set.";
  return { errors: [new GraphQLError(message, { extensions: { http: { status: 500 } } })] };
}

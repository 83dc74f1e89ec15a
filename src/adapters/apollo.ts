import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import type { Gate } from '../requests/gate.js';
import { answerHeaders } from '../requests/response.js';
import { isPromise } from '../maybe-promise.js';
import { admitRequest } from '../requests/admission.js';
import { toClientErrors } from '../requests/client-errors.js';
import { admittedKey, type Carrier, entryOf, foreignContext, toHttpError } from '../requests/context.js';
import { Operation, toGraphQLError } from '../operations/operation.js';
import { planOf } from '../guards/protect.js';

/** Admits each operation before it runs, so that a refusal has its HTTP status, and puts the headers on the answer. */
export function createPlugin(gate: Gate): ApolloServerPlugin {
  const listener: GraphQLRequestListener<object> = {
    // Not a validation rule: Apollo skips those for a document that it has seen.
    async didResolveOperation({
      schema,
      contextValue,
      document,
      operation: node,
      request,
      overallCachePolicy,
    }) {
      const entry = entryOf(gate, contextValue);
      if (!entry) throw toGraphQLError({ ...foreignContext, ...{ http: { status: 403 } } });
      const { session } = entry;
      if (session.auth) overallCachePolicy.restrict({ maxAge: 0, scope: 'PRIVATE' });

      const counting = session.countOperation();
      let refusal = counting && (await counting);
      if (!refusal && node) {
        const variables = request.variables ?? {};
        const operation = new Operation(planOf(gate, schema), session, node, variables, true);
        const admission = admitRequest(gate, operation, document, variables);
        const result = isPromise(admission) ? await admission : admission;
        if (result === null) (contextValue as Carrier)[admittedKey] = operation;
        else if (result !== 'invalid') refusal = result;
      }
      if (refusal) throw await toHttpError(gate, refusal, session.rateLimit, entry.request);
    },

    willSendResponse({ schema, contextValue, operationName, response: { http, body } }) {
      const session = entryOf(gate, contextValue)?.session ?? null;
      const result: { errors?: Parameters<typeof toClientErrors>[0] } =
        body.kind === 'single' ? body.singleResult : body.initialResult;
      if (result.errors) result.errors = toClientErrors(result.errors, planOf(gate, schema), session);
      if (session) {
        const headers = answerHeaders(session.rateLimit, session.auth !== null);
        for (const name in headers) http.headers.set(name, headers[name] ?? '');
        session.finish(operationName ?? null, http.status ?? 200);
      }
      return done;
    },
  };
  const done = Promise.resolve();
  const listening = Promise.resolve(listener);

  return {
    serverWillStart: ({ schema }) => new Promise((resolve) => resolve(void planOf(gate, schema))),
    requestDidStart: () => listening,
  };
}

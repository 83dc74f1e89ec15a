import type { ApolloServerPlugin, GraphQLRequestContext, GraphQLRequestListener } from '@apollo/server';
import { KeyscopeError } from '../errors.js';
import { toGraphQLError } from '../guards/execution.js';
import { planOf } from '../guards/protect.js';
import { andThen, isPromise } from '../maybe-promise.js';
import { toClientErrors } from '../requests/client-errors.js';
import { foreignContext, sessionOf, toHttpError } from '../requests/context.js';
import { redactCredentials } from '../keys/format.js';
import type { Gate } from '../requests/gate.js';
import {
  answerFromView,
  isPartlyServed,
  markAsRun,
  type OperationContext,
  progressKey,
  settleUnserved,
  startOperation,
  withCost,
} from '../requests/progress.js';
import { redactError, redactHeaders } from '../requests/redaction.js';
import { answerHeaders } from '../requests/response.js';
import type { Session } from '../requests/session.js';

const done = Promise.resolve();
const noResponse = Promise.resolve(null);

/** Yoga would ignore Apollo's hooks, and leave introspection open. This is the first of its own that it calls. */
const refusesYoga: object = {
  onPluginInit(): never {
    throw new KeyscopeError(
      'INVALID_CONFIGURATION',
      'keyscope.plugin() is for Apollo Server. Give Yoga useKeyscope(keyscope) from keyscope/yoga.',
    );
  },
};

/** Admits each operation before it runs, so that a refusal has its HTTP status, and puts the headers on the answer. */
export function createPlugin(gate: Gate): ApolloServerPlugin {
  const finish = (
    session: Session,
    { operationName, requestIsBatched, response: { http } }: GraphQLRequestContext<OperationContext>,
  ): void => {
    // Apollo gives a batch the status of any of its errors.
    if (requestIsBatched && isPartlyServed(session)) {
      http.status = 200;
      http.headers.delete('retry-after');
    }
    const headers = answerHeaders(session.rateLimit, session.caller !== null);
    for (const name in headers) http.headers.set(name, headers[name] ?? '');
    gate.logRequest(session, operationName ?? null, http.status ?? 200);
  };

  const listener: GraphQLRequestListener<OperationContext> = {
    // Not a validation rule: Apollo skips those for a document that it has seen.
    async didResolveOperation({
      schema,
      contextValue,
      document,
      operation: node,
      request,
      overallCachePolicy,
    }) {
      const session = sessionOf(gate, contextValue);
      if (!session?.request) throw toGraphQLError({ ...foreignContext, ...{ http: { status: 403 } } });
      if (session.caller) overallCachePolicy.restrict({ maxAge: 0, scope: 'PRIVATE' });
      if (!node) return;

      const variables = request.variables ?? {};
      const { admission: admitting } = startOperation(contextValue, session, planOf(gate, schema), {
        from: 'transport',
        node,
        document,
        variables,
      });
      const admission = isPromise(admitting) ? await admitting : admitting;
      if (admission.state === 'refused') {
        throw await toHttpError(gate, admission.refusal, session, session.request);
      }
    },

    executionDidStart({ contextValue }) {
      markAsRun(contextValue);
      return done;
    },

    willSendResponse(requestContext) {
      const { schema, contextValue, response, errors } = requestContext;
      const { body } = response;
      const session = sessionOf(gate, contextValue);
      const result: { data?: unknown; errors?: Parameters<typeof toClientErrors>[0] } =
        body.kind === 'single' ? body.singleResult : body.initialResult;
      if (result.errors) {
        result.errors = toClientErrors(result.errors, planOf(gate, schema), session);
        redactHeaders(response.http.headers, (text) => redactCredentials(text, session?.visit.credential));
      }
      if (!session) return done;
      const progress = contextValue[progressKey];
      session.hasRun ||= progress?.hasRun === true;
      // Apollo calls all plugins' `didResolveOperation` at once, so another's refusal comes after the charge.
      const isUnserved = result.data === undefined && !progress?.hasRun;
      const finishing = andThen(isUnserved ? settleUnserved(session, progress) : undefined, () => {
        if (body.kind !== 'single') return finish(session, requestContext);
        return andThen(withCost(contextValue, body.singleResult, { data: result.data, errors }), (priced) => {
          body.singleResult = priced;
          finish(session, requestContext);
        });
      });
      return isPromise(finishing) ? Promise.resolve(finishing) : done;
    },
  };
  // Each hook costs every request a few promises, so this one is given only where it can answer.
  const scopedListener: GraphQLRequestListener<OperationContext> = {
    ...listener,
    responseForOperation({ contextValue, response: { http } }) {
      const result = answerFromView(contextValue);
      if (!result) return noResponse;
      markAsRun(contextValue);
      const singleResult = { data: result.data, errors: result.errors?.map((error) => error.toJSON()) };
      return Promise.resolve({ http, body: { kind: 'single', singleResult } });
    },
  };
  const redactInPlace = ({ error }: { error: Error }): Promise<void> => {
    redactError(error, gate.recentKeys.redact);
    return done;
  };
  const listening = Promise.resolve(listener);
  const listeningScoped = Promise.resolve(scopedListener);

  return {
    ...refusesYoga,
    serverWillStart: ({ schema }) => new Promise((resolve) => resolve(void planOf(gate, schema))),
    requestDidStart: ({ schema }) =>
      planOf(gate, schema).options.introspection === 'scoped' ? listeningScoped : listening,
    // Neither of these errors reaches `willSendResponse`: Apollo sends the first, and logs the second.
    contextCreationDidFail: redactInPlace,
    unexpectedErrorProcessingRequest: redactInPlace,
  };
}

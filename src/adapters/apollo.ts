import type { ApolloServerPlugin, GraphQLRequestContext, GraphQLRequestListener } from '@apollo/server';
import { toGraphQLError } from '../guards/execution.js';
import { planOf } from '../guards/protect.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import { refuse } from '../refusal.js';
import { type Admission, admit } from '../requests/admit.js';
import { toClientErrors } from '../requests/client-errors.js';
import { type Carrier, executionKey, foreignContext, sessionOf, toHttpError } from '../requests/context.js';
import { redactCredentials } from '../keys/format.js';
import type { Gate } from '../requests/gate.js';
import { redactError, redactHeaders } from '../requests/redaction.js';
import { answerHeaders } from '../requests/response.js';
import type { Session } from '../requests/session.js';

const progressKey = Symbol('keyscope.progress');

/** Apollo gives each operation its own copy of the context. An operation that is invalid gets no progress. */
interface Context extends Carrier {
  [progressKey]?: { readonly admission: MaybePromise<Admission>; hasRun: boolean };
}

const done = Promise.resolve();

/**
 * For an operation that never ran, and was not answered from a cache. Apollo calls all plugins' `didResolveOperation`
 * at once, so another may have refused what Keyscope has been paid for. It counts as one call, as an invalid one does.
 */
async function settleUnserved(session: Session, context: Context): Promise<void> {
  const admission = await context[progressKey]?.admission;
  if (!admission) await session.payForInvalid();
  else if (admission.state === 'admitted') {
    admission.execution.reportDenial(refuse('FORBIDDEN'));
    await admission.receipt.cancel();
  }
}

/** Admits each operation before it runs, so that a refusal has its HTTP status, and puts the headers on the answer. */
export function createPlugin(gate: Gate): ApolloServerPlugin {
  const finish = (
    session: Session,
    { operationName, requestIsBatched, response: { http } }: GraphQLRequestContext<Context>,
  ): void => {
    // Apollo gives a batch the status of any of its errors. A client that took it for "try again" would repeat what ran.
    if (requestIsBatched && session.hasRun && session.wasTurnedAway) {
      http.status = 200;
      http.headers.delete('retry-after');
    }
    const headers = answerHeaders(session.rateLimit, session.caller !== null);
    for (const name in headers) http.headers.set(name, headers[name] ?? '');
    gate.logRequest(session, operationName ?? null, http.status ?? 200);
  };

  const listener: GraphQLRequestListener<Context> = {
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
      const admitting = admit(session, planOf(gate, schema), {
        from: 'transport',
        node,
        document,
        variables,
      });
      contextValue[progressKey] = { admission: admitting, hasRun: false };
      const admission = isPromise(admitting) ? await admitting : admitting;
      if (admission.state === 'admitted') contextValue[executionKey] = admission.execution;
      if (admission.state === 'refused') {
        throw await toHttpError(gate, admission.refusal, session, session.request);
      }
    },

    executionDidStart({ contextValue: { [progressKey]: progress } }) {
      if (progress) progress.hasRun = true;
      return done;
    },

    willSendResponse(requestContext) {
      const { schema, contextValue, response } = requestContext;
      const session = sessionOf(gate, contextValue);
      const result: { data?: unknown; errors?: Parameters<typeof toClientErrors>[0] } =
        response.body.kind === 'single' ? response.body.singleResult : response.body.initialResult;
      if (result.errors) {
        result.errors = toClientErrors(result.errors, planOf(gate, schema), session);
        redactHeaders(response.http.headers, (text) => redactCredentials(text, session?.visit.credential));
      }
      if (!session) return done;
      session.hasRun ||= contextValue[progressKey]?.hasRun === true;
      if (result.data === undefined && !contextValue[progressKey]?.hasRun) {
        return settleUnserved(session, contextValue).then(() => finish(session, requestContext));
      }
      finish(session, requestContext);
      return done;
    },
  };
  const redactInPlace = ({ error }: { error: Error }): Promise<void> => {
    redactError(error, gate.recentKeys.redact);
    return done;
  };
  const listening = Promise.resolve(listener);

  return {
    serverWillStart: ({ schema }) => new Promise((resolve) => resolve(void planOf(gate, schema))),
    requestDidStart: () => listening,
    // Neither of these errors reaches `willSendResponse`: Apollo sends the first, and logs the second.
    contextCreationDidFail: redactInPlace,
    unexpectedErrorProcessingRequest: redactInPlace,
  };
}

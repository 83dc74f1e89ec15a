import type { ApolloServerPlugin, GraphQLRequestListener, HTTPGraphQLHead } from '@apollo/server';
import type { GraphQLError, GraphQLFormattedError, GraphQLSchema } from 'graphql';
import type { Plan } from '../../directives/plan.js';
import { markAsRun, type OperationContext } from '../../requests/progress.js';
import { JitExecutor } from './executor.js';

function isHead(value: unknown): value is Partial<HTTPGraphQLHead> {
  if (typeof value !== 'object' || value === null) return false;
  const hasGoodStatus = !('status' in value) || typeof value.status === 'number';
  return hasGoodStatus && (!('headers' in value) || value.headers instanceof Map);
}

/** As Apollo sends the errors of what it has run itself: each has a code, and `http` goes into the answer's head. */
function format(error: GraphQLError, head: HTTPGraphQLHead): GraphQLFormattedError {
  const { http, ...withoutHttp } = error.extensions;
  const code = error.extensions.code ?? 'INTERNAL_SERVER_ERROR';
  if (!isHead(http)) return { ...error.toJSON(), extensions: { ...error.extensions, code } };
  if (http.status) head.status = http.status;
  for (const [name, value] of http.headers ?? []) head.headers.set(name, value);
  return { ...error.toJSON(), extensions: { ...withoutHttp, code } };
}

/**
 * Answers the admitted queries that are compiled, and leaves the rest to Apollo. Apollo's option `gateway` would take an
 * executor too, but slows every request, compiled or not.
 */
export function jitPlugin(schema: GraphQLSchema, plan: Plan): ApolloServerPlugin {
  const jit = new JitExecutor(schema, plan);
  const listening = Promise.resolve<GraphQLRequestListener<OperationContext>>({
    async responseForOperation(requestContext) {
      const { document, source, operation, contextValue: context, request, response } = requestContext;
      const running = jit.run({ document, source, operation, variables: request.variables, context });
      if (!running) return null;
      markAsRun(context);
      const { data, errors } = await running;
      if (errors) Object.assign(requestContext, { errors });
      const singleResult = { data, errors: errors?.map((error) => format(error, response.http)) };
      return { http: response.http, body: { kind: 'single', singleResult } };
    },
  });
  return { requestDidStart: () => listening };
}

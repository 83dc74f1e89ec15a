import type { ApolloServerOptionsWithGateway } from '@apollo/server';
import type { GraphQLSchema } from 'graphql';
import type { Plan } from '../../directives/plan.js';
import { JitExecutor } from './executor.js';

type Gateway = ApolloServerOptionsWithGateway<object>['gateway'];

/** `gateway` is Apollo's public way to take another executor. This one serves a local schema, and calls nothing. */
export function jitGateway(schema: GraphQLSchema, plan: Plan): Gateway {
  const jit = new JitExecutor(schema, plan);
  return {
    load: () =>
      Promise.resolve({
        executor: ({ document, source, operation, context, request: { operationName, variables } }) =>
          Promise.resolve(jit.execute({ document, source, operation, operationName, variables, context })),
      }),
    onSchemaLoadOrUpdate(announce) {
      announce({ apiSchema: schema, coreSupergraphSdl: '' });
      return () => undefined;
    },
    stop: () => Promise.resolve(),
  };
}

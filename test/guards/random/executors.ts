import { ApolloServer } from '@apollo/server';
import { execute, getOperationAST, graphql, parse, subscribe, validate } from 'graphql';
import { planFor } from '../../../src/adapters/gates.js';
import { JitExecutor } from '../../../src/server/jit/executor.js';

/** The ways to run an operation on one protected schema. Each gives a list of results: one, or one for each event. */
export function executorsOf(keyscope, schema, note) {
  let apolloRoot;
  const apollo = new ApolloServer({
    schema,
    plugins: [keyscope.plugin()],
    rootValue: () => apolloRoot,
    // `graphql()` has just validated the same text.
    dangerouslyDisableValidation: true,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
  });
  const jit = new JitExecutor(schema, planFor(keyscope, schema), { runsBeforeCompiling: 0, restFactor: 0 });
  const single = {
    'graphql()': async ({ text, variables }, rootValue, contextValue) => [
      await graphql({ schema, source: text, variableValues: variables, contextValue, rootValue }),
    ],
    Apollo: async ({ text, variables }, rootValue, contextValue) => {
      apolloRoot = rootValue;
      const { http, body } = await apollo.executeOperation({ query: text, variables }, { contextValue });
      return [{ ...body.singleResult, status: http.status ?? 200 }];
    },
    'graphql-jit': async ({ text: source, variables }, rootValue, context) => {
      const document = parse(source);
      const operation = getOperationAST(document);
      const result = await (jit.run({ document, source, operation, variables, context, rootValue }) ??
        execute({ schema, document, variableValues: variables, contextValue: context, rootValue }));
      // graphql-js makes its objects with no prototype.
      if (result.data && Object.getPrototypeOf(result.data))
        note(`compiled, ${result.errors ? 'with' : 'no'} errors`);
      return [result];
    },
  };
  const streaming = {
    'subscribe()': async ({ text, variables }, rootValue, contextValue) => {
      const document = parse(text);
      const [invalid] = validate(schema, document);
      if (invalid) throw invalid;
      const stream = await subscribe({
        schema,
        document,
        variableValues: variables,
        contextValue,
        rootValue,
      });
      if (!stream[Symbol.asyncIterator]) return [stream];
      const results = [];
      for await (const result of stream) results.push(result);
      return results;
    },
  };
  return {
    for: ({ root }) => Object.entries(root === 'Subscription' ? streaming : single),
    stop: async () => apolloRoot && (await apollo.stop()),
  };
}

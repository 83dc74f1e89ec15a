import { ApolloServer } from '@apollo/server';
import { graphql, parse, subscribe, validate } from 'graphql';

/** The ways to run an operation on one protected schema. Each gives a list of results: one, or one for each event. */
export function executorsOf(keyscope, schema) {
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
  const single = {
    'graphql()': async ({ text, variables }, rootValue, contextValue) => [
      await graphql({ schema, source: text, variableValues: variables, contextValue, rootValue }),
    ],
    Apollo: async ({ text, variables }, rootValue, contextValue) => {
      apolloRoot = rootValue;
      const { http, body } = await apollo.executeOperation({ query: text, variables }, { contextValue });
      return [{ ...body.singleResult, status: http.status ?? 200 }];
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

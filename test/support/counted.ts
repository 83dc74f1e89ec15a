import { ApolloServer } from '@apollo/server';
import { graphql } from 'graphql';
import { onTestFinished } from 'vitest';
import { openApi, requestFrom } from './library.js';

/**
 * `openApi` with every resolver's calls noted in `calls`, as `Type.field`. `execute` runs an operation under plain
 * `graphql()`, and `answer` under both executors, which must agree.
 */
export async function openCounted({ resolvers = {}, protect, ...options }) {
  const calls = [];
  const counting = (type, fields) =>
    Object.entries(fields).map(([field, resolve]) => [
      field,
      typeof resolve !== 'function' || field.startsWith('__')
        ? resolve
        : (...call) => (calls.push(`${type}.${field}`), resolve(...call)),
    ]);
  const api = await openApi({
    ...options,
    protect: { management: false, ...protect },
    resolvers: Object.fromEntries(
      Object.entries(resolvers).map(([type, fields]) => [type, Object.fromEntries(counting(type, fields))]),
    ),
  });
  const contextOf = (key) => api.keyscope.context(requestFrom({ key }));

  async function execute(source, { key, variables } = {}) {
    const contextValue = await contextOf(key);
    const result = await graphql({ schema: api.schema, source, variableValues: variables, contextValue });
    const { data, errors } = JSON.parse(JSON.stringify(result));
    return { data, errors, code: errors?.[0].extensions?.code };
  }

  /** The data, the paths that were denied, and the resolvers that ran. */
  async function answer(query, request) {
    const answers = [];
    for (const run of [execute, api.send]) {
      calls.length = 0;
      const { data, errors = [] } = await run(query, request);
      const other = errors.find(({ extensions }) => extensions?.code !== 'FORBIDDEN');
      if (other) throw new Error(`Not a denial: ${other.message}`);
      answers.push({ data, denied: errors.map(({ path }) => path?.join('.')), calls: [...calls] });
    }
    if (JSON.stringify(answers[0]) !== JSON.stringify(answers[1]))
      throw new Error(`The executors differ: ${JSON.stringify(answers)}`);
    return answers[0];
  }

  /** The same schema on an Apollo server that lacks Keyscope's plugin. */
  function withoutPlugin(plugins = []) {
    const server = new ApolloServer({ schema: api.schema, plugins, stopOnTerminationSignals: false });
    onTestFinished(() => server.stop());
    return async (query, { key } = {}) => {
      const { http, body } = await server.executeOperation({ query }, { contextValue: await contextOf(key) });
      return { ...body.singleResult, headers: Object.fromEntries(http.headers) };
    };
  }

  const keyFor = async (settings) => (await api.issue(settings)).key;
  const warnings = api.keyscope.logs.flatMap((line) => line.warnings ?? []);
  return { ...api, calls, contextOf, execute, answer, withoutPlugin, keyFor, warnings };
}

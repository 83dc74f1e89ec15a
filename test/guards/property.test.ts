import assert from 'node:assert/strict';
import { ApolloServer } from '@apollo/server';
import { graphql } from 'graphql';
import { expect, it } from 'vitest';
import { openKeyscope, requestFrom, schemaOf } from '../support/library.js';
import { dice } from './random/dice.js';
import { randomKey, roles } from './random/keys.js';
import { predict, unannotatedFields } from './random/model.js';
import { randomOperation } from './random/operations.js';
import { implement, printSchema, randomSchema } from './random/schemas.js';

const defaultCases = 1200;
const cases = Number(process.env.KEYSCOPE_TEST_CASES ?? defaultCases);
const casesPerSchema = cases > 20_000 ? 100 : 15;
const statuses = { MISSING_API_KEY: 401, FORBIDDEN: 403 };

const both = (what) => [`${what}: allowed`, `${what}: denied`];
const fieldPlaces = ['root field', 'object field', 'interface field'];
const mustBeReached = [
  ...['@auth', '@resource by arg', '@owner by arg', '@resource by field', '@owner by field'].flatMap((rule) =>
    fieldPlaces.flatMap((place) => both(`${rule} on ${place}`)),
  ),
  ...['@auth', '@requiresScopes', '@resource by field', '@owner by field'].flatMap((rule) =>
    ['object', 'interface'].flatMap((place) => both(`${rule} on ${place}`)),
  ),
  ...['root', 'root argument', 'object argument', 'interface argument', 'input field'].flatMap((place) =>
    both(`@auth on ${place}`),
  ),
  ...['@resource by arg on root', 'allowedFields', 'a root field with no key'].flatMap(both),
  ...['an object in a list', 'an object alone'].flatMap(both),
  'a fragment for hidden types: denied',
  ...['variable sent', 'variable default', 'variable absent', 'skip', 'include', 'alias used again'],
  ...['named fragment', 'inline fragment', 'bare fragment', 'fragment spread again'],
  ...['null', 'reject'].flatMap((mode) =>
    ['Query', 'Mutation'].flatMap((root) =>
      ['whole', 'partial', 'MISSING_API_KEY'].map((end) => `${mode} ${root} ${end}`),
    ),
  ),
  ...['null Mutation FORBIDDEN', 'reject Query FORBIDDEN', 'log Query whole', 'log Mutation whole'],
  ...['unannotated authenticated', 'unannotated public', 'unannotated error', 'the build fails'],
  ...['a null bubbles', 'costs 0', 'costs 1', 'costs more'],
];

function compare(expected, { data, errors = [], status }, calls) {
  if (expected.refused) {
    assert.deepEqual(calls, []);
    assert.deepEqual(new Set(errors.map(({ extensions }) => extensions.code)), new Set([expected.refused]));
    assert.ok(Object.entries(data ?? {}).every(([key, value]) => value === null || key === '__typename'));
    if (status) assert.equal(status, statuses[expected.refused]);
    return;
  }
  assert.deepEqual(JSON.parse(JSON.stringify(data ?? null)), expected.data);
  assert.equal(status ?? 200, 200);
  const paths = errors.map(({ path, extensions }) => extensions.code === 'FORBIDDEN' && path.join('.'));
  const within = (items, allowed) =>
    assert.deepEqual(
      items.filter((item) => !allowed.includes(item)),
      [],
    );
  within(calls, expected.calls);
  within(paths, expected.denials);
  assert.equal(paths.length > 0, expected.denials.length > 0);
  // The executor drops the siblings of a non-null field that fails, and a selection gives ten errors at most.
  if (expected.bubbled) return;
  assert.deepEqual(calls.toSorted(), expected.calls.toSorted());
  if (expected.denials.length <= 10) assert.deepEqual(paths.toSorted(), expected.denials.toSorted());
}

it(
  `answers ${cases} random operations as the model does, under graphql() and under Apollo`,
  { timeout: 60_000 + cases * 30 },
  async () => {
    const keyscope = await openKeyscope({ roles, defaultRateLimits: [], anonymousRateLimits: [] });
    const callers = Array.from({ length: 30 }, () => ({ rights: null }));
    for (let seed = 0; seed < 160; seed++) {
      const rights = randomKey(dice(seed));
      const balance = seed % 12 === 0 ? 1e9 : undefined;
      const credits = balance && { remaining: balance };
      const { key, apiKey } = await keyscope.keys.create({ name: 'random', ...rights, credits });
      callers.push({ rights, key, id: apiKey.id, balance });
    }
    const reached = new Map();
    const note = (what) => reached.set(what, (reached.get(what) ?? 0) + 1);

    let done = 0;
    for (let seed = 0; done < cases; seed++) {
      const roll = dice(1_000_000 + seed);
      const spec = randomSchema(roll);
      const { resolvers, serve } = implement(spec);
      const protect = () => keyscope.protect(schemaOf(printSchema(spec), resolvers), spec.options);
      const unannotated = spec.options.unannotated === 'error' ? unannotatedFields(spec) : [];
      if (unannotated.length > 0) {
        const lines = unannotated.map(
          (field) => `  - ${field}: a root field with no rule; add @auth or @public`,
        );
        expect(protect).toThrow(lines.join('\n'));
        note('the build fails');
        continue;
      }
      note(`unannotated ${spec.options.unannotated}`);
      const schema = protect();
      let rootValue;
      const apollo = new ApolloServer({
        schema,
        plugins: [keyscope.plugin()],
        rootValue: () => rootValue,
        // `graphql()` has just validated the same text.
        dangerouslyDisableValidation: true,
        stopOnTerminationSignals: false,
      });
      const executors = {
        'graphql()': ({ text, variables }, contextValue) =>
          graphql({ schema, source: text, variableValues: variables, contextValue, rootValue }),
        Apollo: async ({ text, variables }, contextValue) => {
          const { http, body } = await apollo.executeOperation({ query: text, variables }, { contextValue });
          return { ...body.singleResult, status: http.status ?? 200 };
        },
      };

      for (const last = Math.min(cases, done + casesPerSchema); done < last; done++) {
        const caller = roll.pick(callers);
        const operation = randomOperation(roll, spec);
        operation.rootObject = { name: `case${done}`, typeName: operation.root };
        operation.used.forEach(note);
        rootValue = serve(operation.rootObject);
        for (const [executor, execute] of Object.entries(executors)) {
          const expected = predict(spec, caller.rights, operation, {
            hasPlugin: executor === 'Apollo',
            note,
          });
          const calls = [];
          const result = await execute(operation, {
            calls,
            ...(await keyscope.context(requestFrom(caller))),
          });
          try {
            compare(expected, result, calls);
            if (caller.balance) {
              const { remaining } = (await keyscope.keys.get(caller.id)).credits;
              assert.equal(caller.balance - remaining, expected.credits ?? 0, 'the credits spent differ');
              note(`costs ${['0', '1'][caller.balance - remaining] ?? 'more'}`);
              caller.balance = remaining;
            }
          } catch (error) {
            const given = [spec.options, caller.rights, operation.variables, result].map((it) =>
              JSON.stringify(it),
            );
            error.message += `\nCase ${done}, ${executor}\n${[printSchema(spec), operation.text, ...given].join('\n')}`;
            throw error;
          }
          const end = expected.refused ?? (expected.denials.length > 0 ? 'partial' : 'whole');
          note(`${spec.options.onDenied} ${operation.root} ${end}`);
          if (expected.bubbled) note('a null bubbles');
        }
      }
      await apollo.stop();
    }

    if (process.env.KEYSCOPE_TEST_CASES) console.info(Object.fromEntries([...reached].sort()));
    if (cases >= defaultCases) expect(mustBeReached.filter((what) => !reached.has(what))).toEqual([]);
  },
);

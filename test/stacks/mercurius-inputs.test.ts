// The guards read an operation's inputs as graphql-js does, so a compiled resolver must be given the same ones.
import { graphql } from 'graphql';
import { expect, test } from 'vitest';
import { schemaOf } from '../support/library.js';
import { startMercurius } from './hosts.js';
import { clientOf } from './shop.js';

const typeDefs = `
  scalar Json
  enum Size { S L }
  input Plain { n: Int, list: [Int], size: Size }
  input Tree { n: Int, left: Tree }
  input Defaults { n: Int = 7, plain: Plain = { n: 1 } }
  input Flat { n: Int = 7, must: Int! = 1, list: [Int!]! = [] }
  input Outer { defaults: Defaults }
  type Query {
    echo(n: Int, id: ID, list: [Int], size: Size, plain: Plain, plains: [Plain], defaults: Defaults, outer: Outer, tree: Tree, flat: Flat, json: Json): String @public
    withDefaults(n: Int = 3, list: [Int] = [4], size: Size = L, plain: Plain = { n: 5 }, must: Int! = 6): String @public
  }
`;
const sorted = (_, value) =>
  value?.constructor === Array || typeof value !== 'object' || value === null
    ? (value ?? String(value))
    : Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b)));
const echo = (_, args) => JSON.stringify(args, sorted);
const resolvers = { Query: { echo, withDefaults: echo } };

const numbers = [undefined, null, 0, 2];
const objects = [undefined, null, {}, { n: null }, { n: 1, list: 2 }, { size: 'S' }];
/** A variable's type, with any default, the field that uses it, and its values. */
const cases = [
  ...['echo(n: $v)', 'withDefaults(n: $v)', 'withDefaults(must: $v)', 'echo(list: [$v])'].flatMap((field) => [
    ['Int', field, numbers],
    ['Int = 9', field, numbers],
    ['Int = null', field, numbers],
  ]),
  ...['plain: { n: $v }', 'plains: [{ list: [$v] }]', 'defaults: { n: $v }', 'json: { a: $v }'].map(
    (args) => ['Int', `echo(${args})`, numbers],
  ),
  ...['echo(plain: $v)', 'withDefaults(plain: $v)', 'echo(defaults: { plain: $v })'].flatMap((field) => [
    ['Plain', field, objects],
    ['Plain = { n: 8 }', field, objects],
  ]),
  ['[Plain]', 'echo(plains: $v)', [...objects, [null, {}]]],
  ['[Int]', 'withDefaults(list: $v)', [...numbers, [], [null, 1]]],
  ['ID', 'echo(id: $v)', [...numbers, '', 'a']],
  ['Size', 'withDefaults(size: $v)', [undefined, null, 'S']],
  ['Json', 'echo(json: $v)', [...numbers, ...objects, false, '']],
  ['Tree', 'echo(tree: $v)', [{ left: { n: 1 } }]],
  ['Flat', 'echo(flat: $v)', [{}, { n: null }]],
  ['Json', 'echo(json: [$v])', numbers],
  ['Outer', 'echo(outer: $v)', [{ defaults: {} }, { defaults: { n: null } }]],
  ...[
    'defaults: {}',
    'outer: { defaults: { n: null } }',
    'plains: { list: 1 }',
    'id: 1',
    'json: { a: [null] }',
  ].map((args) => ['Int', `echo(n: $v, ${args})`, [1]]),
];

test('a document gives its resolvers the same inputs before and after it is compiled', async () => {
  const { send } = clientOf((await startMercurius({ typeDefs, resolvers })).origin);
  const schema = schemaOf(typeDefs, resolvers);

  for (const [type, field, values] of cases) {
    const source = `query ($v: ${type}) { ${field} }`;
    for (const v of [values.at(-1), values.at(-1), ...values]) {
      const expected = await graphql({ schema, source, variableValues: v === undefined ? {} : { v } });
      const { data } = await send(source, { variables: { v } });
      expect.soft(data ?? null, `${source} with ${JSON.stringify(v)}`).toEqual(expected.data ?? null);
    }
  }
});

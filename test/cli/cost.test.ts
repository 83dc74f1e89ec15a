import { expect, it } from 'vitest';
import { runProgram } from '../support/program.js';
import { useServer, writeFiles } from './operator.js';

const files = writeFiles({
  'schema.graphql': `
    type Book @auth(scopes: ["books"]) { title: String, rating: Int @cost(weight: 2) }
    input Draft { title: String }
    type Query {
      books(first: Int): [Book] @auth(scopes: ["read"])
      shelf(first: Int, last: Int): [Book] @auth @listSize(slicingArguments: ["first", "last"])
    }
    type Mutation { add(draft: Draft!): Book @auth }`,
  'a.graphql':
    'query Few { books(first: 3) { ...Parts } }\nquery Some($n: Int!) { books(first: $n) { title } }',
  'b.graphql':
    'fragment Parts on Book { rating }\nmutation ($draft: Draft!) { add(draft: $draft) { title } }',
  'paged.graphql': 'query ($n: Int, $last: Int) { shelf(first: $n, last: $last) { title } }',
  'unsized.graphql': '{ shelf { title } }',
  'variables.json': '\ufeff{ "n": 500 }',
  'wrong.json': '{ "n": "many" }',
  'config.json': '{ "cost": { "max": 100, "listSize": 20 } }',
});
const cost = (...args) =>
  runProgram(['cost', '--schema', files['schema.graphql'], ...args.map((arg) => files[arg] ?? arg)]);

it('estimates operations for a caller who is denied nothing', async () => {
  const { code, stdout, stderr } = await cost('a.graphql', 'b.graphql');
  expect(code).toBe(0);
  expect(stdout).toMatch(/^Few +\S+a.graphql:1 +9\nSome +\S+a.graphql:2 +10\n- +\S+b.graphql:2 +12\n/m);
  expect(stderr).toContain('Counted as 10, since --variables gives no value: $n.');
});

it('gives an optional size a value only where one is needed', async () => {
  expect((await cost('paged.graphql')).stdout).toMatch(/ 10\n$/);
  expect((await cost('paged.graphql', '--variables', 'variables.json')).stdout).toMatch(/ 500\n$/);
});

it('fails for an operation past the maximum, or one that the server would refuse', async () => {
  const costly = await cost(
    'a.graphql',
    'b.graphql',
    '--variables',
    'variables.json',
    '--config',
    'config.json',
    '--json',
  );
  expect(costly).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/a.graphql:2: it costs 500, and the most is 100/),
  });
  expect(JSON.parse(costly.stdout).operations.map(({ estimated }) => estimated)).toEqual([9, 500, 12]);
  expect((await cost('a.graphql', 'b.graphql', '--max', '11')).stderr).toContain('it costs 12');
  expect(await cost('unsized.graphql')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('first, last'),
  });
  expect(await cost('a.graphql', 'b.graphql', '--variables', 'wrong.json')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--variables: Variable "$n"'),
  });
});

const { run, json } = useServer(() => ({
  config: { cost: { limits: [{ limit: 900, windowSeconds: 60 }] } },
}));

it("sets, shows, exports and clears a key's and an owner's cost limits", async () => {
  const flags = ['--cost-limits', '5000/1m', '--max-cost', '250'];
  const set = { costLimits: [{ limit: 5000, windowSeconds: 60 }], maxCost: 250 };
  const { apiKey } = await json(['keys', 'create', '--name', 'a', ...flags]);
  expect(apiKey).toMatchObject(set);
  expect((await run(['keys', 'show', apiKey.id])).stdout).toMatch(/Cost limits +5000\/1m\nMax cost +250\n/);
  expect((await run(['keys', 'export'])).stdout).toMatch(/,costLimits,maxCost\n.*,5000\/1m,250\n/);
  expect(await json(['keys', 'update', apiKey.id, '--clear', 'cost-limits,max-cost'])).toMatchObject({
    costLimits: [{ limit: 900 }],
    maxCost: null,
  });
  expect(await json(['owners', 'update', 'acme', ...flags])).toMatchObject(set);
  expect((await json(['owners', 'update', 'acme', '--clear', 'cost-limits,max-cost'])).ownSettings).toEqual(
    [],
  );

  const { 'keys.csv': csv } = writeFiles({
    'keys.csv': 'name,key,Cost limits,Max cost\nOld,legacy_4f9c2a7e81d3b6051c,5000/1m,250',
  });
  await json(['keys', 'import', csv]);
  expect(await json(['keys', 'list', '--search', 'Old'])).toMatchObject([set]);
});

import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { ApolloServer } from '@apollo/server';
import { schema as gitHub } from '@octokit/graphql-schema';
import { buildSchema } from 'graphql';
import { figure, printTable, range, targetRow } from '../report.js';
import { median } from '../statistics.js';

const ROUNDS = 7;
const VIEWS = 1000;
const MOST_RATIO = 2;

/** The rules that the manual gives for this schema. */
async function readRules() {
  const page = readFileSync(new URL('../../docs/directives.md', import.meta.url), 'utf8');
  const [source] = /^export const rules = .*?^};/ms.exec(page);
  return (await import(`data:text/javascript,${encodeURIComponent(source)}`)).rules;
}

function heapMegabytes() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed / 1e6;
}

function timed(work) {
  const startedMs = performance.now();
  return [work(), performance.now() - startedMs];
}

/** Callers that each may use another part of the schema, and each ask one question of their own view. */
async function measureViews(lab, options) {
  const whole = buildSchema(gitHub.idl, { assumeValid: true });
  const guarded = Object.keys(whole.getQueryType().getFields()).slice(0, 10);
  const rules = Object.fromEntries(guarded.map((name) => [`Query.${name}`, { auth: { scopes: [name] } }]));
  await lab.withKeyscope({ ...options, rules, introspection: 'scoped' }, async (keyscope) => {
    const schema = keyscope.protect(whole);
    const server = new ApolloServer({
      schema,
      plugins: [keyscope.plugin()],
      stopOnTerminationSignals: false,
    });
    const scopesOf = (number) => guarded.filter((_, bit) => number & (1 << bit));
    const inputs = Array.from({ length: VIEWS }, (_, number) => ({ name: 'view', scopes: scopesOf(number) }));
    async function timeView({ key, apiKey }) {
      const contextValue = await keyscope.context({ headers: { 'x-api-key': key }, socket: {} });
      const startedMs = performance.now();
      const query = '{ __schema { queryType { fields { name } } } }';
      const { body } = await server.executeOperation({ query }, { contextValue });
      const shown = body.singleResult.data.__schema.queryType.fields.map(({ name }) => name);
      if (String(guarded.filter((name) => shown.includes(name))) !== String(apiKey.scopes))
        throw new Error('A view is wrong.');
      return performance.now() - startedMs;
    }
    const keys = await keyscope.keys.createMany(inputs);
    await server.start();
    const before = heapMegabytes();
    const times = [];
    for (const key of keys) times.push(await timeView(key));
    printTable(`${VIEWS} different views of GitHub's schema`, [
      {
        'a new view, ms': figure(median(times)),
        'a known one, ms': figure(await timeView(keys.at(-1))),
        'heap that they keep, MB': figure(heapMegabytes() - before),
      },
    ]);
    await server.stop();
  });
}

export async function measure(lab) {
  const logger = { info() {}, warn() {}, error: console.error };
  const options = { ...lab.newStore(), rules: await readRules(), logger };
  const rounds = await lab.withKeyscope(options, (keyscope) =>
    Array.from({ length: ROUNDS }, () => {
      const [schema, buildMs] = timed(() => buildSchema(gitHub.idl, { assumeValid: true }));
      return { buildMs, protectMs: timed(() => keyscope.protect(schema))[1] };
    }),
  );
  const middle = (name) => figure(median(rounds.map((round) => round[name])));
  printTable("GitHub's schema", [
    { 'buildSchema, ms': middle('buildMs'), 'protect, ms': middle('protectMs') },
  ]);
  await measureViews(lab, options);
  const ratios = rounds.map(({ buildMs, protectMs }) => protectMs / buildMs);
  const ratio = median(ratios);
  return [
    targetRow({
      work: "protecting GitHub's schema",
      beside: 'building it',
      measured: `${figure(ratio)}×`,
      spread: range(ratios),
      target: `${MOST_RATIO}× or less`,
      isMet: ratio <= MOST_RATIO,
    }),
  ];
}

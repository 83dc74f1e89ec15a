import { readFileSync } from 'node:fs';
import { schema as gitHub } from '@octokit/graphql-schema';
import { buildSchema } from 'graphql';
import { figure, printTable, range, targetRow } from '../report.js';
import { median } from '../statistics.js';

const ROUNDS = 7;
const MOST_RATIO = 2;

/** The rules that the manual gives for this schema. */
async function readRules() {
  const page = readFileSync(new URL('../../docs/directives.md', import.meta.url), 'utf8');
  const [source] = /^export const rules = .*?^};/ms.exec(page);
  return (await import(`data:text/javascript,${encodeURIComponent(source)}`)).rules;
}

function timed(work) {
  const startedMs = performance.now();
  return [work(), performance.now() - startedMs];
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

import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { openApi } from '../support/library.js';

const read = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8');
const rules = parse(read('alerts.yml')).groups.flatMap((group) => group.rules);

/** The series that an expression selects, as `/metrics` writes them. */
function seriesIn(expression) {
  return [...expression.matchAll(/(keyscope_\w+)(?:\{([^}]*)\})?/g)].flatMap(([, name, matcher]) => {
    if (!matcher) return name;
    const [, label, values] = /^(\w+)=~?"([\w|]+)"$/.exec(matcher);
    return values.split('|').map((value) => `${name}{${label}="${value}"}`);
  });
}

async function valuesOf(keyscope, series) {
  const lines = (await keyscope.metrics()).split('\n');
  const matching = lines.filter((line) => line.startsWith(`${series} `) || line.startsWith(`${series}{`));
  return matching.map((line) => Number(line.split(' ').at(-1)));
}

async function inputOf(keyscope, alert) {
  const series = new Set(seriesIn(rules.find((rule) => rule.alert === alert).expr));
  const values = await Promise.all([...series].map((one) => valuesOf(keyscope, one)));
  return values.flat().reduce((sum, value) => sum + value, 0);
}

describe('the alert rules', () => {
  it.for(rules)('$alert uses only series that a new node serves', async ({ expr }) => {
    const { keyscope } = await openApi();

    expect(seriesIn(expr)).not.toEqual([]);
    for (const series of seriesIn(expr)) expect(await valuesOf(keyscope, series), series).toEqual([0]);
  });

  it('see failures, lockouts and every kind of throttling', async () => {
    const typeDefs = 'type Query { hello: String, rare: String @rateLimit(limit: 1, windowSeconds: 60) }';
    const { keyscope, send, issue } = await openApi({ typeDefs });
    const limited = await issue({ rateLimits: [{ limit: 1, windowSeconds: 60 }] });
    const spent = await issue({ credits: { remaining: 0 } });

    for (const key of 'abc') await send('{ hello }', { key, ip: '192.0.2.1' });
    await send('{ a: rare b: rare }', { key: limited.key });
    await send('{ hello }', { key: limited.key });
    await send('{ hello }', { key: limited.key });
    await send('{ hello }', { key: spent.key });

    expect(await inputOf(keyscope, 'KeyscopeAuthenticationFailuresRising')).toBe(3);
    expect(await inputOf(keyscope, 'KeyscopeLockoutsRising')).toBe(1);
    expect(await inputOf(keyscope, 'KeyscopeThrottlingRising')).toBe(3);
  });

  it('are described, with every metric that is served, in the manual', async () => {
    const { keyscope } = await openApi();
    const served = (await keyscope.metrics()).match(/(?<=^# TYPE )\w+/gm);

    expect(
      read('reference.md')
        .match(/(?<=^\| `)keyscope_\w+/gm)
        .sort(),
    ).toEqual(served.sort());
    for (const { alert } of rules) expect(read('monitoring.md')).toContain(alert);
  });
});

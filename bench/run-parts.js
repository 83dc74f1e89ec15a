import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import { measureBeside } from './beside.js';
import { Lab } from './lab.js';
import { printTable } from './report.js';
import { PEER_TURN_SHARE } from './rounds.js';

function peerConditions({ rounds, seconds }) {
  const { dependencies } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));
  return [
    Object.entries(dependencies)
      .map((entry) => entry.join(' '))
      .join(', '),
    `Medians of ${rounds} turns after a warm-up: ${seconds} s for Keyscope, ${seconds * PEER_TURN_SHARE} s for the others`,
  ];
}

function baselineConditions({ rounds, seconds }, baseline) {
  return [
    `The current build beside ${baseline.name}, both on this checkout's packages`,
    `${rounds} turns of ${seconds} s for each, every one in a new process after a warm-up. Ratios are of the means`,
  ];
}

async function printConditions(lab, baseline) {
  const { version } = await lab.mongo.db().admin().serverInfo();
  const redisVersion = /redis_version:(\S+)/.exec(await lab.redis.info('server'))[1];
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const lines = [
    `${availableParallelism()} × ${cpus()[0].model}, ${memory}, load ${loadavg()[0].toFixed(2)} at the start`,
    `Node ${process.versions.node}, MongoDB ${version}, Redis ${redisVersion}, all on loopback`,
    ...(baseline ? baselineConditions(lab.flags, baseline) : peerConditions(lab.flags)),
    ...(lab.flags.profile ? ["The profiler is on in Keyscope's last turn"] : []),
  ];
  console.log(lines.join('\n'));
}

/** Tells whether every part ran with right answers. A missed target is printed, and is no failure. */
export async function runParts(flags, baseline) {
  const startedMs = performance.now();
  const lab = await Lab.open(flags);
  const targets = [];
  const failed = [];
  try {
    await printConditions(lab, baseline);
    for (const name of flags.only) {
      try {
        const { measure, rows } = await import(`./parts/${name}.js`);
        targets.push(...(await (baseline ? measureBeside(lab, rows, baseline) : measure(lab))));
      } catch (error) {
        failed.push(name);
        console.error(`\n"${name}" failed:`, error);
      }
      await lab.endPart();
    }
  } finally {
    await lab.close();
  }
  if (targets.length > 0) printTable('Targets', targets);
  console.log(`\nTook ${Math.round((performance.now() - startedMs) / 1000)} s.`);
  if (failed.length > 0) console.log(`Failed, with no figures: ${failed.join(', ')}.`);
  return failed.length === 0;
}

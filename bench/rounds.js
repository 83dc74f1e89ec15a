import { cpuMs } from './process-usage.js';
import { profiled } from './profiles.js';
import { figure, printTable, range } from './report.js';
import { median } from './statistics.js';

const MAX_WARM_UP_SECONDS = 4;
/** Keyscope's turn must span its periodic work. The others have none, and show their rate sooner. */
export const PEER_TURN_SHARE = 0.5;

/** A node that has lost Redis still gives right answers, and its figures would be those of another set-up. */
export function assertNoErrorLogged(child) {
  const line = /^.*"level":50.*$/m.exec(child.stderr())?.[0];
  if (line) throw new Error(`Keyscope logged an error: ${line}`);
}

async function takeTurn(lab, { child, run, settle, isCold }, seconds) {
  const pids = { node: child.pid, redis: lab.redisServer.pid, mongodb: lab.mongod.pid, load: process.pid };
  const readCpuMs = () => Object.entries(pids).map(([name, pid]) => [name, cpuMs(pid)]);
  const hitsBefore = isCold && (await settle()).cacheHits;
  const before = Object.fromEntries(readCpuMs());
  const turn = await run(seconds);
  let after = readCpuMs();

  // Usage that is still unwritten would be written in the next contender's turn.
  const settlingMs = performance.now();
  const settled = await settle?.();
  if (isCold) {
    // Each cold key has a usage row of its own, so that write is part of this turn's cost.
    turn.elapsedMs += performance.now() - settlingMs;
    after = readCpuMs();
    if (settled.cacheHits > hitsBefore) throw new Error('A cold key was in the cache. Raise --stored-keys.');
  }
  assertNoErrorLogged(child);
  const cpuUs = Object.fromEntries(
    after.map(([name, ms]) => [name, ((ms - before[name]) * 1000) / turn.count]),
  );
  return { ...turn, rate: (turn.count * 1000) / turn.elapsedMs, cpuUs };
}

function describe(name, turns) {
  const middle = (read) => figure(median(turns.map(read)));
  return {
    contender: name,
    'per second': middle(({ rate }) => rate),
    spread: range(turns.map(({ rate }) => rate)),
    'p50 ms': middle(({ p50Ms }) => p50Ms),
    'p99 ms': middle(({ p99Ms }) => p99Ms),
    'CPU µs each: node': middle(({ cpuUs }) => cpuUs.node),
    Redis: middle(({ cpuUs }) => cpuUs.redis),
    MongoDB: middle(({ cpuUs }) => cpuUs.mongodb),
    load: middle(({ cpuUs }) => cpuUs.load),
  };
}

/**
 * Warms each contender up, gives each one turn a round, prints their table, and gives each one's `name` and `turns`.
 * A contender has a `name`, a `child` process and `run(seconds)`. Keyscope's also have `isKeyscope` and `settle()`.
 * One with `assertAfterRounds()` gets no figures unless that passes.
 */
export async function runRounds(lab, title, contenders, seconds = lab.flags.seconds) {
  const { rounds, profile } = lab.flags;
  const warmUpSeconds = Math.min(lab.flags.seconds, MAX_WARM_UP_SECONDS);
  for (const contender of contenders) await takeTurn(lab, contender, warmUpSeconds);

  const results = contenders.map(({ name }) => ({ name, turns: [] }));
  for (let round = 0; round < rounds; round++) {
    // The order moves on by one each round, so that nobody is always first.
    for (let place = 0; place < contenders.length; place++) {
      const index = (round + place) % contenders.length;
      const contender = contenders[index];
      const turn = () => takeTurn(lab, contender, seconds * (contender.isKeyscope ? 1 : PEER_TURN_SHARE));
      const isProfiled = profile && contender.isKeyscope && round === rounds - 1;
      const label = `${title.split(',')[0]} ${contender.name}`;
      results[index].turns.push(await (isProfiled ? profiled(contender.child, label, turn) : turn()));
    }
  }
  for (const contender of contenders) await contender.assertAfterRounds?.();
  const rows = results.map(({ name, turns }) => describe(name, turns));
  printTable(title, rows);
  return results;
}

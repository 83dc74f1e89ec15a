import { cpuMs } from './process-usage.js';
import { profiled } from './profiles.js';
import { figure, printTable, range } from './report.js';
import { median } from './statistics.js';

const MAX_WARM_UP_SECONDS = 4;
/** Far below the time after which a stopped node would give up on Redis. */
const SLICE_SECONDS = 0.2;
/** Keyscope's turn must span its periodic work. The others have none, and show their rate sooner. */
export const PEER_TURN_SHARE = 0.5;

/** A node that has lost Redis still gives right answers, and its figures would be those of another set-up. */
export function assertNoErrorLogged(child) {
  const line = /^.*"level":50.*$/m.exec(child.stderr())?.[0];
  if (line) throw new Error(`Keyscope logged an error: ${line}`);
}

/** One contender's turn, which may be run in slices. */
class Turn {
  #contender;
  #pids;
  #hitsBefore;
  #slices = [];
  #elapsedMs = 0;
  #cpuMs = { node: 0, redis: 0, mongodb: 0, load: 0 };

  static async begin(lab, contender) {
    const turn = new Turn();
    turn.#contender = contender;
    turn.#pids = {
      node: contender.child.pid,
      redis: lab.redisServer.pid,
      mongodb: lab.mongod.pid,
      load: process.pid,
    };
    turn.#hitsBefore = contender.isCold && (await contender.settle()).cacheHits;
    return turn;
  }

  async run(seconds) {
    const slice = await this.#countingCpu(() => this.#contender.run(seconds));
    this.#slices.push(slice);
    this.#elapsedMs += slice.elapsedMs;
  }

  /** Usage that is still unwritten would be written in the next contender's turn. */
  async end() {
    const { child, settle, isCold } = this.#contender;
    if (isCold) {
      // Each cold key has a usage row of its own, so that write is part of this turn's cost.
      const settlingMs = performance.now();
      const { cacheHits } = await this.#countingCpu(settle);
      this.#elapsedMs += performance.now() - settlingMs;
      if (cacheHits > this.#hitsBefore) throw new Error('A cold key was in the cache. Raise --stored-keys.');
    } else await settle?.();
    assertNoErrorLogged(child);
    const count = this.#slices.reduce((sum, slice) => sum + slice.count, 0);
    return {
      rate: (count * 1000) / this.#elapsedMs,
      p50Ms: median(this.#slices.map(({ p50Ms }) => p50Ms)),
      p99Ms: median(this.#slices.map(({ p99Ms }) => p99Ms)),
      cpuUs: Object.fromEntries(Object.entries(this.#cpuMs).map(([name, ms]) => [name, (ms * 1000) / count])),
    };
  }

  async #countingCpu(work) {
    const before = Object.entries(this.#pids).map(([name, pid]) => [name, cpuMs(pid)]);
    const result = await work();
    for (const [name, ms] of before) this.#cpuMs[name] += cpuMs(this.#pids[name]) - ms;
    return result;
  }
}

async function takeTurn(lab, contender, seconds) {
  const turn = await Turn.begin(lab, contender);
  await turn.run(seconds);
  return turn.end();
}

/**
 * One turn each, in alternating slices, so that a machine whose speed drifts treats them alike. Whoever waits is
 * stopped, so its timers and its garbage collection run in its own time.
 */
async function takeTurnsInSlices(lab, contenders, seconds) {
  const signal = ({ child }, name) => process.kill(child.pid, name);
  const turns = [];
  for (const contender of contenders) turns.push(await Turn.begin(lab, contender));
  try {
    for (const contender of contenders) signal(contender, 'SIGSTOP');
    for (let slice = 0; slice < seconds / SLICE_SECONDS; slice++) {
      for (const [index, contender] of contenders.entries()) {
        signal(contender, 'SIGCONT');
        await turns[index].run(SLICE_SECONDS);
        signal(contender, 'SIGSTOP');
      }
    }
  } finally {
    for (const contender of contenders) signal(contender, 'SIGCONT');
  }
  const results = [];
  for (const turn of turns) results.push(await turn.end());
  return results;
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

async function warmUp(lab, contenders) {
  const seconds = Math.min(lab.flags.seconds, MAX_WARM_UP_SECONDS);
  for (const contender of contenders) await takeTurn(lab, contender, seconds);
}

/** Gives the turns in the order of `contenders`. Who goes first moves on by one each round. */
async function runRound(lab, title, contenders, round, takeTurns) {
  const order = contenders.map((_, place) => contenders[(round + place) % contenders.length]);
  const isProfiled = lab.flags.profile && round === lab.flags.rounds - 1;
  const turns = await (isProfiled ? takeWholeTurns(lab, order, lab.flags.seconds, title) : takeTurns(order));
  return contenders.map((contender) => turns[order.indexOf(contender)]);
}

async function assertAfterRounds(contenders) {
  for (const contender of contenders) await contender.assertAfterRounds?.();
}

function report(title, contenders, rounds) {
  const results = contenders.map(({ name }, place) => ({ name, turns: rounds.map((turns) => turns[place]) }));
  printTable(
    title,
    results.map(({ name, turns }) => describe(name, turns)),
  );
  return results;
}

async function runEachRound(lab, title, contenders, takeTurns) {
  await warmUp(lab, contenders);
  const rounds = [];
  for (let round = 0; round < lab.flags.rounds; round++)
    rounds.push(await runRound(lab, title, contenders, round, takeTurns));
  await assertAfterRounds(contenders);
  return report(title, contenders, rounds);
}

/** With a `profileTitle`, Keyscope's turns are profiled. */
async function takeWholeTurns(lab, contenders, seconds, profileTitle) {
  const turns = [];
  for (const contender of contenders) {
    const turn = () => takeTurn(lab, contender, seconds * (contender.isKeyscope ? 1 : PEER_TURN_SHARE));
    const label = profileTitle && contender.isKeyscope && `${profileTitle.split(',')[0]} ${contender.name}`;
    turns.push(await (label ? profiled(contender.child, label, turn) : turn()));
  }
  return turns;
}

/**
 * Warms each contender up, gives each one turn a round, prints their table, and gives each one's `name` and `turns`.
 * A contender has a `name`, a `child` process and `run(seconds)`. Keyscope's also have `isKeyscope` and `settle()`.
 * One with `assertAfterRounds()` gets no figures unless that passes.
 */
export function runRounds(lab, title, contenders, seconds = lab.flags.seconds) {
  return runEachRound(lab, title, contenders, (order) => takeWholeTurns(lab, order, seconds));
}

/** `runRounds` for two contenders whose rates differ by less than the machine drifts between whole turns. */
export function runCloseRounds(lab, title, contenders) {
  return runEachRound(lab, title, contenders, (order) => takeTurnsInSlices(lab, order, lab.flags.seconds));
}

/**
 * `runCloseRounds` with new contenders from `start()` in each round. A process keeps the speed that it happens to start
 * with, which differs by up to a tenth, so more rounds of the same two would only measure that luck more exactly.
 */
export async function runFreshRounds(lab, title, start) {
  const rounds = [];
  let contenders;
  for (let round = 0; round < lab.flags.rounds; round++) {
    contenders = await start();
    await warmUp(lab, contenders);
    const inSlices = (order) => takeTurnsInSlices(lab, order, lab.flags.seconds);
    rounds.push(await runRound(lab, title, contenders, round, inSlices));
    await assertAfterRounds(contenders);
    await lab.endPart();
  }
  return report(title, contenders, rounds);
}

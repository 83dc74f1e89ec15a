import { currentBuild } from '../test/support/builds.ts';
import { rateTarget } from './report.js';
import { runFreshRounds } from './rounds.js';
import { mean } from './statistics.js';
import { IN_FLIGHT } from './workload.js';

/** No more than 5% worse. */
const LEAST_RATIO = 0.95;

/**
 * Measures each row for the current build and for `baseline`, and gives their ratios as targets. A row has its `work`
 * and `start(lab, build)`, which gives a contender on a store of its own.
 */
export async function measureBeside(lab, rows, baseline) {
  const targets = [];
  for (const { work, start } of rows) {
    const startOne = async (build) => ({ ...(await start(lab, build)), name: build.name });
    const startBoth = async () => [await startOne(currentBuild), await startOne(baseline)];
    const [current, earlier] = await runFreshRounds(lab, `${work}, ${IN_FLIGHT} in flight`, startBoth);
    // Both met the same drift in each round, so no round need be set aside.
    targets.push(rateTarget(work, current, earlier, LEAST_RATIO, mean));
  }
  return targets;
}

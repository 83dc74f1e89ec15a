import { startContenders, startGuardedContender, startShield } from '../http-contenders.js';
import { rateTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { IN_FLIGHT, operations } from '../workload.js';

const work = 'guarded list';

export const rows = [{ work, start: (lab, build) => startGuardedContender(lab, operations.list, { build }) }];

export async function measure(lab) {
  const contenders = [
    ...(await startContenders(lab, operations.list)),
    await startShield(lab, operations.list),
  ];
  const title = `List, 100 rows of 5 fields, ${IN_FLIGHT} connections`;
  const [keyscope, jit, stock, unprotected, shield] = await runRounds(lab, title, contenders);
  return [
    rateTarget(work, keyscope, stock, 1.6),
    rateTarget(`${work}, jit: true`, jit, stock, 3),
    rateTarget(work, keyscope, shield, 12),
    rateTarget(work, keyscope, unprotected, 0.8),
  ];
}

import { startContenders, startGuardedContender } from '../http-contenders.js';
import { rateTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { IN_FLIGHT, operations } from '../workload.js';

const work = 'guarded one-object query';

export const rows = [
  { work, start: (lab, build) => startGuardedContender(lab, operations.object, { build }) },
];

export async function measure(lab) {
  const contenders = await startContenders(lab, operations.object);
  const [keyscope, jit, stock, unprotected] = await runRounds(
    lab,
    `One object, ${IN_FLIGHT} connections`,
    contenders,
  );
  return [
    rateTarget(work, keyscope, stock, 1.3),
    rateTarget(`${work}, jit: true`, jit, stock, 1.3),
    rateTarget(work, keyscope, unprotected, 0.8),
  ];
}

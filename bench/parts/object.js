import { startContenders } from '../http-contenders.js';
import { rateTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { IN_FLIGHT, operations } from '../workload.js';

export async function measure(lab) {
  const contenders = await startContenders(lab, operations.object);
  const [keyscope, stock, unprotected] = await runRounds(
    lab,
    `One object, ${IN_FLIGHT} connections`,
    contenders,
  );
  const work = 'guarded one-object query';
  return [rateTarget(work, keyscope, stock, 1.1), rateTarget(work, keyscope, unprotected, 0.8)];
}

import { startCreditsContender, startGuardedContender } from '../http-contenders.js';
import { rateTarget } from '../report.js';
import { runCloseRounds } from '../rounds.js';
import { ACTIVE_KEYS, IN_FLIGHT, operations } from '../workload.js';

const races = [
  { work: 'credits, one busy key, MongoDB', keyCount: 1, least: 0.7 },
  { work: 'credits, one busy key, SQLite', keyCount: 1, isEmbedded: true, least: 0.7 },
  { work: 'credits, 1,000 keys, MongoDB', keyCount: ACTIVE_KEYS, least: 0.5 },
];

export async function measure(lab) {
  const targets = [];
  for (const { work, least, ...node } of races) {
    const contenders = [
      await startCreditsContender(lab, node),
      { ...(await startGuardedContender(lab, operations.object, node)), name: 'the same with no credits' },
    ];
    const [metered, free] = await runCloseRounds(lab, `${work}, ${IN_FLIGHT} connections`, contenders);
    targets.push(rateTarget(work, metered, free, least));
    await lab.endPart();
  }
  return targets;
}

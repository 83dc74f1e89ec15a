import { rateTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { startVerifier } from '../verify-contenders.js';
import { IN_FLIGHT } from '../workload.js';

const peers = [
  { name: 'Better Auth, MongoDB', verifier: 'better-auth', storage: 'mongodb', target: 20 },
  { name: 'Better Auth, Redis, deferred writes', verifier: 'better-auth', storage: 'redis', target: 20 },
  { name: "openkey's usage increment", verifier: 'openkey', target: 2 },
  { name: 'one SHA-256 and one pipelined script', verifier: 'floor', target: 0.6 },
];

const work = 'keyscope.verify';

const startKeyscope = (lab, build) =>
  startVerifier(lab, 'Keyscope', { verifier: 'keyscope', store: lab.newStore(), build });

export const rows = [{ work, start: startKeyscope }];

export async function measure(lab) {
  const contenders = [await startKeyscope(lab)];
  for (const { name, verifier, storage } of peers)
    contenders.push(await startVerifier(lab, name, { verifier, storage, store: lab.newStore() }));
  const [keyscope, ...others] = await runRounds(lab, `Verify, ${IN_FLIGHT} in flight`, contenders);
  return others.map((other, index) => rateTarget(work, keyscope, other, peers[index].target));
}

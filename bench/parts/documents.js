import { keyscopeContender, startGuardedNode } from '../http-contenders.js';
import { answersWith, encodeRequest } from '../http-load.js';
import { rateTarget } from '../report.js';
import { runCloseRounds } from '../rounds.js';
import { IN_FLIGHT, operations } from '../workload.js';

/** The one-object query, under a new name each time. */
async function startStream(lab, name, config) {
  const { server, keys } = await startGuardedNode(lab, { config });
  const { data, query, variables } = operations.object(0);
  const accepts = answersWith(data);
  let sent = 0;
  function next() {
    const body = JSON.stringify({ query: query.replace('Order', `Order${sent++}`), variables });
    return { bytes: encodeRequest(server.url, { 'x-api-key': keys[0] }, body), accepts };
  }
  return keyscopeContender(name, server, next);
}

export async function measure(lab) {
  const contenders = [await startStream(lab, 'jit on', { jit: true }), await startStream(lab, 'jit off', {})];
  const results = await runCloseRounds(lab, `Distinct documents, ${IN_FLIGHT} connections`, contenders);
  // Two nodes of one build differ by about this much.
  return [rateTarget('distinct documents, with jit', ...results, 0.97)];
}

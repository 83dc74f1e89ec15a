import { keyscopeContender, startGuardedContender, startGuardedNode } from '../http-contenders.js';
import { encodeRequest } from '../http-load.js';
import { rateTarget } from '../report.js';
import { runCloseRounds } from '../rounds.js';
import { cycle, IN_FLIGHT, operations, rateLimit, ROWS } from '../workload.js';

/** The list is estimated at twice what it holds, so each request is charged, measured and corrected. */
const cost = { max: 1000, listSize: 2 * ROWS, limits: [rateLimit] };

async function startWithCost(lab) {
  const { server, keys } = await startGuardedNode(lab, { config: { cost } });
  const { data, ...body } = operations.list();
  const report = `"extensions":{"cost":{"estimated":${2 * ROWS},"actual":${ROWS},"limit":${rateLimit.limit},"remaining":`;
  const start = Buffer.from(`${JSON.stringify({ data }).slice(0, -1)},${report}`);
  const accepts = (status, answer) => status === 200 && answer.subarray(0, start.length).equals(start);
  const requests = keys.map((key) => ({
    bytes: encodeRequest(server.url, { 'x-api-key': key }, JSON.stringify(body)),
    accepts,
  }));
  return keyscopeContender('cost on, with a limit', server, cycle(requests));
}

export async function measure(lab) {
  const off = { ...(await startGuardedContender(lab, operations.list)), name: 'cost off' };
  const results = await runCloseRounds(lab, `List, ${IN_FLIGHT} connections`, [
    await startWithCost(lab),
    off,
  ]);
  return [rateTarget('list, with cost on', ...results, 0.85)];
}

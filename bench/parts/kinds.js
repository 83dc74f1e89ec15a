import { createHmac, hash } from 'node:crypto';
import { keyscopeContender, startCreditsContender, startGuardedNode } from '../http-contenders.js';
import { answersWith, encodeRequest } from '../http-load.js';
import { isServed } from '../protection.js';
import { runRounds } from '../rounds.js';
import { cycle, IN_FLIGHT, operations } from '../workload.js';

function objectQuery(number) {
  const { data, ...body } = operations.object(number);
  return { body: JSON.stringify(body), accepts: answersWith(data) };
}

/** No key comes round again until the node has forgotten it, which each turn checks. */
async function coldKeys(lab, build) {
  const { store, sample } = await lab.seededStore(lab.flags.storedKeys / 10, build);
  const server = await lab.startKeyscope(store, { build });
  const nextKey = cycle(sample);
  function next() {
    const { key, number } = nextKey();
    const { body, accepts } = objectQuery(number);
    return { bytes: encodeRequest(server.url, { 'x-api-key': key }, body), accepts };
  }
  return { ...keyscopeContender('cold keys', server, next), isCold: true };
}

/** Each has a nonce, the dearer kind: Redis must remember it. */
async function signedRequests(lab, build) {
  const { server, issued } = await startGuardedNode(lab, { settings: { requireSignature: true }, build });
  if (await isServed(server.url, issued[0].key)) throw new Error('Keyscope served an unsigned request.');
  const nextSigner = cycle(
    issued.map(({ key, signingSecret }, number) => ({
      key,
      hmacKey: hash('sha256', signingSecret),
      ...objectQuery(number),
    })),
  );
  let nonce = 0;
  function next() {
    const { key, hmacKey, body, accepts } = nextSigner();
    const timestamp = Math.floor(Date.now() / 1000);
    const signature = createHmac('sha256', hmacKey).update(`${timestamp}.${++nonce}.${body}`).digest('hex');
    const headers = {
      'x-api-key': key,
      'x-timestamp': timestamp,
      'x-nonce': nonce,
      'x-api-signature': signature,
    };
    return { bytes: encodeRequest(server.url, headers, body), accepts };
  }
  return keyscopeContender('signed with a nonce', server, next);
}

export const rows = [
  { work: 'cold keys', start: coldKeys },
  { work: 'signed with a nonce', start: signedRequests },
  { work: 'keys with credits', start: (lab, build) => startCreditsContender(lab, { build }) },
];

export async function measure(lab) {
  const contenders = [await coldKeys(lab), await signedRequests(lab)];
  await runRounds(lab, `Other kinds, one object from Keyscope, ${IN_FLIGHT} connections`, contenders);
  return [];
}

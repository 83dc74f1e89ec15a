// One call at a time, so that the latency is that of the work and not of a queue.
import { keyscopeContender } from '../http-contenders.js';
import { encodeRequest } from '../http-load.js';
import { latencyTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { KEYS_PER_OWNER, ownerOf } from '../seed.js';
import { startVerifier } from '../verify-contenders.js';
import { cycle } from '../workload.js';

const PAGE = 50;
const MAX_SLOWDOWN = 1.5;
/** A median latency needs no whole cycle of the cache, so these turns are shorter. */
const TURN_SHARE = 0.2;

const query = `query Page($after: String, $filter: ApiKeyFilter) {
  apiKeys(first: ${PAGE}, after: $after, filter: $filter) { nodes { name status scopes } }
}`;

/** Full pages that start at random keys: of the whole store, or of that key's owner. */
function pages({ server, sample, count }, { byOwner }) {
  const step = byOwner ? count / KEYS_PER_OWNER : 1;
  const nextStart = cycle(sample.filter(({ number }) => number >= PAGE * step));
  return () => {
    const { number, position } = nextStart();
    const after = Buffer.from(position).toString('base64url');
    const variables = { after, filter: byOwner ? { ownerId: ownerOf(number, count) } : null };
    return {
      bytes: encodeRequest(server.url, { 'x-api-key': server.rootKey }, JSON.stringify({ query, variables })),
      accepts(status, body) {
        const nodes = status === 200 && JSON.parse(body).data?.apiKeys.nodes;
        return (
          nodes?.length === PAGE &&
          nodes.every(({ name }, row) => name === `Key ${number - (row + 1) * step}`)
        );
      },
    };
  };
}

export async function measure(lab) {
  const { storedKeys, seconds } = lab.flags;
  const stores = [];
  for (const count of [storedKeys / 10, storedKeys])
    stores.push({ count, name: `${count.toLocaleString('en')} keys`, ...(await lab.seededStore(count)) });

  async function compare(work, start) {
    const contenders = [];
    for (const seeded of stores) contenders.push(await start(seeded));
    const [small, large] = await runRounds(lab, `${work}, one at a time`, contenders, seconds * TURN_SHARE);
    await lab.endPart();
    return latencyTarget(`${work.toLowerCase()}, p50 at ${large.name}`, large, small, MAX_SLOWDOWN);
  }

  async function startLookups({ name, store, sample }) {
    const settings = { verifier: 'keyscope', store, keys: sample.map(({ key }) => key) };
    return { ...(await startVerifier(lab, name, settings, 1)), isCold: true };
  }

  const startPages = (options) => async (seeded) => {
    const server = await lab.startKeyscope(seeded.store);
    return keyscopeContender(seeded.name, server, pages({ ...seeded, server }, options), 1);
  };

  return [
    await compare('Cold lookup', startLookups),
    await compare(`Page of ${PAGE}`, startPages({ byOwner: false })),
    await compare(`Page of ${PAGE} by owner`, startPages({ byOwner: true })),
  ];
}

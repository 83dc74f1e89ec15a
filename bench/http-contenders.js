import { generateKey, hashKey } from '../dist/index.js';
import { temporaryFolder } from '../test/support/servers.ts';
import { cacheHitsIn } from './cache-hits.js';
import { answersWith, encodeRequest, sendLoad } from './http-load.js';
import { assertProtected } from './protection.js';
import { activeKeyInputs, cycle, operations } from './workload.js';

/** One ready-made request for each key, given in turn. */
export function requestsFor(url, keys, operation) {
  const requests = keys.map((key, number) => {
    const { data, ...body } = operation(number);
    const bytes = encodeRequest(url, { 'x-api-key': key }, JSON.stringify(body));
    return { bytes, accepts: answersWith(data) };
  });
  return cycle(requests);
}

function contender(name, child, next, inFlight) {
  return { name, child, run: (seconds) => sendLoad(child.url, next, { seconds, inFlight }) };
}

export function keyscopeContender(name, server, next, inFlight) {
  async function settle() {
    // Reading keys makes a node write its pending usage first.
    const { body } = await server.request('{ apiKeys(first: 1) { nodes { id } } }', { key: server.rootKey });
    if (body.errors) throw new Error(`Keyscope could not write its usage: ${body.errors[0].message}`);
    const metrics = await fetch(`${server.origin}/metrics`, { headers: { 'x-api-key': server.rootKey } });
    return { cacheHits: cacheHitsIn(await metrics.text()) };
  }
  return { ...contender(name, server, next, inFlight), isKeyscope: true, settle };
}

/** A node over a new store of active keys, shown to be protected. `config` adds to its options. */
export async function startGuardedNode(lab, { settings, build, config, keyCount, isEmbedded } = {}) {
  const store = isEmbedded ? { dataDir: temporaryFolder() } : lab.newStore();
  async function start({ keys }) {
    const issued = await keys.createMany(activeKeyInputs(settings).slice(0, keyCount));
    const server = await lab.startKeyscope({ ...store, ...config }, { build, dataDir: store.dataDir });
    await assertProtected('Keyscope', server.url, async (input) => (await keys.create(input)).key);
    return { store, server, issued, keys: issued.map(({ key }) => key) };
  }
  return lab.withKeyscope(store, start, build);
}

/** Keyscope alone, with the `keys` that it is sent. */
export async function startGuardedContender(lab, operation, node) {
  const { server, keys } = await startGuardedNode(lab, node);
  return { ...keyscopeContender('Keyscope', server, requestsFor(server.url, keys, operation)), keys };
}

/** Keys that pay a credit for each request. It gets no figures unless the store has taken exactly those. */
export async function startCreditsContender(lab, node) {
  const remaining = 1_000_000_000;
  const { store, server, keys, issued } = await startGuardedNode(lab, {
    ...node,
    settings: { credits: { remaining } },
  });
  const nextRequest = requestsFor(server.url, keys, operations.object);
  let sent = 0;
  function next() {
    sent++;
    return nextRequest();
  }
  async function assertCharged(keyscope) {
    const stored = await Promise.all(issued.map(({ apiKey }) => keyscope.keys.get(apiKey.id)));
    const spent = stored.reduce((sum, { credits }) => sum + remaining - credits.remaining, 0);
    if (spent !== sent) throw new Error(`${sent} requests spent ${spent} credits.`);
  }
  const assertAfterRounds = () => lab.withKeyscope(store, assertCharged, node.build);
  return { ...keyscopeContender('keys with credits', server, next), assertAfterRounds };
}

/** Keyscope without and with `jit`, stock Apollo, and our server with no protection. All are sent the same requests. */
export async function startContenders(lab, operation) {
  const { keys, ...keyscope } = await startGuardedContender(lab, operation);
  const open = async (name, script) => {
    const child = await lab.startScript(script);
    return contender(name, child, requestsFor(child.url, keys, operation));
  };
  return [
    keyscope,
    {
      ...(await startGuardedContender(lab, operation, { config: { jit: true } })),
      name: 'Keyscope, jit: true',
    },
    await open('stock Apollo, no authentication', 'servers/stock-apollo.js'),
    await open('our server, no protection', 'servers/unprotected.js'),
  ];
}

/** A peer that looks its keys up in Redis, once it has been seen to refuse what it should. */
export async function startRedisPeer(lab, name, script) {
  const { redis, redisPrefix } = lab.newStore();
  async function issue({ scopes, resources, rateLimits }) {
    const key = generateKey();
    const record = { scopes, orderIds: resources[0].ids, limit: rateLimits[0].limit };
    await lab.redis.set(`${redisPrefix}key:${hashKey(key)}`, JSON.stringify(record));
    return key;
  }
  const keys = await Promise.all(activeKeyInputs().map(issue));
  const child = await lab.startScript(script, { redis, redisPrefix });
  await assertProtected(name, child.url, issue);
  return { child, keys };
}

export async function startShield(lab, operation) {
  const { child, keys } = await startRedisPeer(lab, 'graphql-shield', 'servers/shield.js');
  return contender(
    'graphql-shield, Redis lookup and limiter',
    child,
    requestsFor(child.url, keys, operation),
  );
}

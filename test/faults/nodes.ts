import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { signRequest } from 'keyscope/client';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { secret } from '../support/library.js';
import { startServer } from '../support/program.js';

export const rootKey = 'a-root-key-that-only-the-fault-tests-use';
export const patiently = { timeout: 30_000, interval: 50 };
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** How often each value occurs. */
export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

/** Sends one request `count` times in parallel, to each node in turn, and tallies the answers. */
export async function burstOver(nodes, count, ...request) {
  return tally(await Promise.all(times(count, (index) => nodes[index % nodes.length].use(...request))));
}

/** Runs one command on a connection of its own. */
export async function tellRedis(url, ...command) {
  const client = new Redis(url, { retryStrategy: () => null }).on('error', () => {});
  return client.call(...command).finally(() => client.disconnect());
}

/** Not with `fetch`, which in a burst takes more of the machine than the nodes do. */
function post(url, key, body, headers = {}) {
  const sent = {
    'content-type': 'application/json',
    ...(key !== undefined && { 'x-api-key': key }),
    ...headers,
  };
  return new Promise((resolve, reject) => {
    request(url, { method: 'POST', headers: sent }, (response) => resolve(json(response)))
      .on('error', reject)
      .end(JSON.stringify(body));
  });
}

/** `keyscope serve` on the schema beside this file. */
export async function startNode({ mongodb, redis, config, env, build }) {
  const server = await startServer({
    schema: fileURLToPath(new URL('schema.js', import.meta.url)),
    config,
    build,
    env: {
      NODE_ENV: 'production',
      MONGODB_URI: mongodb,
      REDIS_URL: redis,
      KEYSCOPE_SECRET: secret,
      KEYSCOPE_ROOT_KEY: rootKey,
      ...env,
    },
  });

  /** Gives `OK`, or the code of the first error. */
  async function use(key, query = '{ order }', headers = {}) {
    const body = await post(server.url, key, { query }, headers);
    return body.errors?.[0].extensions.code ?? (Object.values(body.data).includes(null) ? 'NULL' : 'OK');
  }

  /** Gives the data of one management field, or throws its error's code. */
  async function manage(query, variables, key = rootKey) {
    const body = await post(server.url, key, { query, variables });
    if (body.errors) throw new Error(body.errors[0].extensions.code, { cause: body.errors[0] });
    return Object.values(body.data)[0];
  }

  async function issueMany(count, settings, key) {
    const settingsOf = typeof settings === 'function' ? settings : () => settings;
    const inputs = times(count, (index) => ({ name: 'test', scopes: ['orders:read'], ...settingsOf(index) }));
    const query = `mutation ($inputs: [CreateApiKeyInput!]!) {
      createApiKeys(inputs: $inputs) { key signingSecret apiKey { id } }
    }`;
    return (await manage(query, { inputs }, key)).map(({ apiKey, ...issued }) => ({ ...apiKey, ...issued }));
  }

  const health = async () => (await fetch(`${server.origin}/readyz`)).json();
  return {
    ...server,
    use,
    manage,
    issueMany,
    issue: async (settings, key) => (await issueMany(1, settings, key))[0],
    read: (id, fields) => manage(`query ($id: ID!) { apiKey(id: $id) { ${fields} } }`, { id }),
    health,
    becomes: (status) => expect.poll(async () => (await health()).status, patiently).toBe(status),
    metrics: async () =>
      (await fetch(`${server.origin}/metrics`, { headers: { 'x-api-key': rootKey } })).text(),
  };
}

export function signatureFor({ signingSecret }, query, nonce) {
  return signRequest({ signingSecret, payload: JSON.stringify({ query }), nonce });
}

/** A steady trickle of requests on each node, until `stop` gives every answer's code and time or the test ends. */
export async function startLoad(nodes) {
  const { id, key } = await nodes[0].issue({ rateLimits: [{ limit: 1_000_000, windowSeconds: 60 }] });
  const answers = [];
  let running = true;
  const loops = nodes.map(async (node) => {
    while (running) {
      const sentAt = performance.now();
      const code = await node.use(key).catch(() => 'NO_ANSWER');
      answers.push({ code, ms: performance.now() - sentAt });
      await sleep(20);
    }
  });
  async function stop() {
    running = false;
    await Promise.all(loops);
    const codes = tally(answers.map(({ code }) => code));
    return { codes, slowestMs: Math.max(...answers.map(({ ms }) => ms)) };
  }
  onTestFinished(stop);
  await expect.poll(() => answers.length, patiently).toBeGreaterThan(nodes.length);
  return { id, key, stop };
}

const update = (input) => `mutation ($id: ID!) { updateApiKey(id: $id, input: { ${input} }) { id } }`;

const updateOwner = (input) =>
  `mutation ($id: ID!) { updateApiKeyOwner(id: $id, input: { ${input} }) { id } }`;

/** For `startNode`'s `config`. */
export const withPlans = { plans: { none: { scopes: [] } } };

/** The ways to take rights from all of an owner's keys. The second needs `withPlans`. */
export const ownerWithdrawals = [
  { mutation: updateOwner('enabled: false'), refusal: 'DISABLED_API_KEY', isOwners: true },
  { mutation: updateOwner('plan: "none"'), refusal: 'FORBIDDEN', isOwners: true },
];

/** Keys, each with one of `ways` and the `id` that it takes: the key's, or that of an owner of its own. */
export async function issueToWithdraw(writer, count, ways) {
  const wayOf = (index) => ways[index % ways.length];
  const owners = times(count, (index) => (wayOf(index).isOwners ? randomUUID() : null));
  const issued = await writer.issueMany(count, (index) => ({ ownerId: owners[index] }));
  return issued.map((key, index) => ({ ...key, ...wayOf(index), id: owners[index] ?? key.id }));
}

/** The ways to take rights from a key, each with the refusal that must follow. */
export const withdrawals = [
  { mutation: 'mutation ($id: ID!) { revokeApiKey(id: $id) { id } }', refusal: 'REVOKED_API_KEY' },
  { mutation: update('scopes: []'), refusal: 'FORBIDDEN' },
  { mutation: update('enabled: false'), refusal: 'DISABLED_API_KEY' },
  { mutation: update('allowedIps: ["192.0.2.0/24"]'), refusal: 'IP_NOT_ALLOWED' },
  { mutation: 'mutation ($id: ID!) { rotateApiKey(id: $id) { apiKey { id } } }', refusal: 'INVALID_API_KEY' },
  { mutation: 'mutation ($id: ID!) { deleteApiKey(id: $id) }', refusal: 'INVALID_API_KEY' },
];

/** Keys that `reader` has just admitted, with the steps that take their rights away and check that they are gone. */
export async function warmKeys(writer, reader, count, ways = withdrawals) {
  const keys = await issueToWithdraw(writer, count, ways);
  const useAll = () => Promise.all(keys.map(({ key }) => reader.use(key)));
  expect(tally(await useAll())).toEqual({ OK: count });
  return {
    withdraw: () => Promise.all(keys.map(({ id, mutation }) => writer.manage(mutation, { id }))),
    expectRefused: async () => expect(await useAll()).toEqual(keys.map(({ refusal }) => refusal)),
  };
}

/** The code of a verdict, or of the error that came in its place. */
export const codeOf = (verdict) =>
  verdict.then(
    ({ code }) => code,
    ({ code }) => code,
  );

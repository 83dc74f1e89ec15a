import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { canStartServers, startMongod, startRedis, temporaryFolder } from '../support/servers.js';
import { patiently, startLoad, startNode, times, withdrawals } from './nodes.js';

async function readAll(node, field, selection) {
  const query = `query ($after: String) {
    ${field}(first: 200, after: $after) { nodes { ${selection} } pageInfo { hasNextPage endCursor } }
  }`;
  const rows = [];
  for (let page; page?.pageInfo.hasNextPage !== false; rows.push(...page.nodes))
    page = await node.manage(query, { after: page?.pageInfo.endCursor });
  return rows;
}

/** Creates keys and revokes every other one until the nodes stop answering, and notes what was acknowledged. */
function startWrites(nodes) {
  const created = [];
  const revoked = [];
  const lanes = times(8, async (lane) => {
    const node = nodes[lane % nodes.length];
    for (;;) {
      const pair = await node.issueMany(2);
      created.push(pair[0]);
      await node.manage(withdrawals[0].mutation, { id: pair[1].id });
      revoked.push(pair[1]);
    }
  });
  return { created, revoked, ended: Promise.allSettled(lanes) };
}

async function expectKept(node, { created, revoked }) {
  const keys = await readAll(node, 'apiKeys', 'id status');
  const events = await readAll(node, 'apiKeyEvents', 'keyId type');
  const stored = new Set([...keys, ...events].map((row) => Object.values(row).join(' ')));
  const acknowledged = [
    ...created.flatMap(({ id }) => [`${id} ACTIVE`, `${id} key.created`]),
    ...revoked.flatMap(({ id }) => [`${id} REVOKED`, `${id} key.created`, `${id} key.revoked`]),
  ];
  expect(acknowledged.filter((fact) => !stored.has(fact))).toEqual([]);
  expect(await node.use(created.at(-1).key)).toBe('OK');
  expect(await node.use(revoked.at(-1).key)).toBe('REVOKED_API_KEY');
}

describe.for([
  { name: 'the embedded store', available: true },
  { name: 'MongoDB', available: canStartServers, external: true },
])('two nodes on $name', ({ available, external }) => {
  const test = it.skipIf(!available);
  let mongod, redis;
  let databases = 0;

  beforeAll(async () => {
    if (available && external) [mongod, redis] = await Promise.all([startMongod(), startRedis()]);
  });

  afterAll(() => Promise.all([mongod?.kill(), redis?.kill()]));

  /** A function that starts nodes, all at once, on one new store. */
  function newStore(env) {
    const settings = external
      ? { mongodb: `${mongod.url}/keys${databases++}`, redis: redis.url, env }
      : { env: { KEYSCOPE_DATA_DIR: temporaryFolder(), KEYSCOPE_SECRET: undefined, ...env } };
    return async (count) => {
      const nodes = await Promise.all(times(count, () => startNode(settings)));
      onTestFinished(() => Promise.all(nodes.map((node) => node.kill())));
      return nodes;
    };
  }

  test('make one root key when they start at once', async () => {
    const nodes = await newStore({ KEYSCOPE_ROOT_KEY: undefined })(2);

    const printed = nodes.flatMap(({ rootKey }) => rootKey ?? []);

    expect(printed).toHaveLength(1);
    for (const node of nodes)
      expect((await node.manage('{ apiKeys { nodes { name } } }', {}, printed[0])).nodes).toEqual([
        { name: 'Root key' },
      ]);
  });

  test('keep every acknowledged key, revocation and event through kill -9 of every process', async () => {
    const start = newStore();
    const nodes = await start(2);
    await startLoad(nodes);
    const writes = startWrites(nodes);
    await expect.poll(() => writes.revoked.length, patiently).toBeGreaterThan(60);

    await Promise.all([mongod, redis, ...nodes].map((server) => server?.kill()));
    await writes.ended;
    await Promise.all([mongod?.start(), redis?.start()]);

    await expectKept((await start(1))[0], writes);
  });

  test('finish their requests on SIGTERM, and write all of their usage', async () => {
    const start = newStore();
    const [leaving, staying] = await start(2);
    const load = await startLoad([leaving, staying]);
    const slow = leaving.use(load.key, '{ slow }');
    await expect.poll(leaving.stdout, patiently).toContain('slow has begun');

    expect(await Promise.all([leaving.stop(), slow])).toEqual([0, 'OK']);

    const { codes } = await load.stop();
    const { usage, lastUsedAt } = await staying.read(load.id, 'lastUsedAt usage { allowed }');
    expect(Object.keys(codes).filter((code) => code !== 'NO_ANSWER')).toEqual(['OK']);
    expect(usage.reduce((sum, { allowed }) => sum + allowed, 0)).toBe(codes.OK + 1);
    expect(lastUsedAt).not.toBeNull();
  });

  if (!external) return;

  test('stop on SIGTERM while both stores are frozen', async () => {
    const nodes = await newStore()(2);
    await startLoad(nodes);
    onTestFinished(() => [mongod, redis].forEach((server) => server.thaw()));

    mongod.freeze();
    redis.freeze();

    expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0]);
  });
});

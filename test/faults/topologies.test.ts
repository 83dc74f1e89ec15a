import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  canStartServers,
  sharedServers,
  startRedis,
  startRedisCluster,
  startRedisSentinel,
} from '../support/servers.js';
import { patiently, signatureFor, startLoad, startNode, tally, tellRedis, times, warmKeys } from './nodes.js';

const config = fileURLToPath(new URL('redis-client.config.js', import.meta.url));
const urlOf = ({ port }) => `redis://127.0.0.1:${port}`;

async function started(starting) {
  const servers = await starting;
  onTestFinished(() => servers.stop());
  return servers;
}

/** Two nodes under load, whose configuration module gives them an ioredis client with these options. */
async function nodesWith(client) {
  const settings = {
    mongodb: sharedServers().mongodb,
    config,
    env: { TEST_REDIS_CLIENT: JSON.stringify(client), KEYSCOPE_TRUST_PROXY: '127.0.0.1' },
  };
  const nodes = await Promise.all(times(2, () => startNode(settings)));
  onTestFinished(() => Promise.all(nodes.map((node) => node.kill())));
  return { nodes, load: await startLoad(nodes) };
}

/** Runs every script on keys that are spread over the slots. */
async function expectOneState(nodes, guesser) {
  const [one, two] = nodes;
  const burst = async (...request) =>
    tally(await Promise.all(times(6, (index) => nodes[index % 2].use(...request))));
  for (const issued of await one.issueMany(12, { rateLimits: [{ limit: 3, windowSeconds: 600 }] })) {
    const signature = await signatureFor(issued, '{ order }', 'n-1');
    expect(await burst(issued.key, '{ order }', signature)).toEqual({ OK: 1, REPLAYED_REQUEST: 5 });
    expect(await burst(issued.key)).toEqual({ OK: 2, RATE_LIMITED: 4 });
  }
  const keys = await warmKeys(one, two, 30);
  await keys.withdraw();
  await keys.expectRefused();
  const headers = { 'x-forwarded-for': guesser };
  for (const guess of 'abc') await one.use(guess, '{ order }', headers);
  expect(await two.use('d', '{ order }', headers)).toBe('LOCKED_OUT');
}

async function expectServedThroughout(load) {
  const { codes, slowestMs } = await load.stop();
  expect(Object.keys(codes)).toEqual(['OK']);
  expect(slowestMs).toBeLessThan(3000);
}

/** Waits until both nodes have left the old primary for `server`. */
async function movedTo(server, nodes) {
  const isPrimary = async () => (await tellRedis(urlOf(server), 'role'))[0] === 'master';
  await expect.poll(isPrimary, patiently).toBe(true);
  const connections = async () =>
    String(await tellRedis(urlOf(server), 'client', 'list')).match(/name=host /g)?.length;
  await expect.poll(connections, patiently).toBeGreaterThanOrEqual(nodes.length);
  await Promise.all(nodes.map((node) => node.becomes('ok')));
}

describe.skipIf(!canStartServers)('two nodes on Redis Cluster', { timeout: 120_000 }, () => {
  it("share one state on three primaries, under the host's key prefix, before and after a failover", async () => {
    const cluster = await started(startRedisCluster());
    const [primary] = cluster.nodes;
    const replica = await started(
      startRedis({ args: ['--cluster-enabled', 'yes', '--cluster-announce-ip', '127.0.0.1'] }),
    );
    for (const server of [...cluster.nodes, replica]) {
      await tellRedis(urlOf(server), 'config', 'set', 'cluster-node-timeout', 1500);
      await tellRedis(urlOf(server), 'config', 'set', 'repl-diskless-sync-delay', 0);
      await tellRedis(urlOf(server), 'cluster', 'meet', '127.0.0.1', replica.port);
    }
    const primaryId = await tellRedis(urlOf(primary), 'cluster', 'myid');
    await expect.poll(() => tellRedis(replica.url, 'cluster', 'replicate', primaryId), patiently).toBe('OK');
    await expect
      .poll(() => tellRedis(replica.url, 'info', 'replication'), patiently)
      .toContain('master_link_status:up');
    const { nodes, load } = await nodesWith({
      nodes: cluster.nodes,
      keyPrefix: 'shop:',
      scaleReads: 'slave',
      redisOptions: { connectionName: 'host' },
    });

    await expectOneState(nodes, '192.0.2.1');
    for (const server of cluster.nodes) {
      const keys = await tellRedis(urlOf(server), 'keys', '*');
      expect(keys.length).toBeGreaterThan(0);
      expect(keys.filter((key) => !key.startsWith('shop:keyscope:'))).toEqual([]);
    }

    const keys = await warmKeys(...nodes, 30);
    await keys.withdraw();
    const [, pid] = /process_id:(\d+)/.exec(await tellRedis(urlOf(primary), 'info', 'server'));
    process.kill(Number(pid), 'SIGSTOP');
    await nodes[1].becomes('degraded');
    await movedTo(replica, nodes);

    await keys.expectRefused();
    await expectOneState(nodes, '192.0.2.2');
    await expectServedThroughout(load);
  });
});

describe.skipIf(!canStartServers)('two nodes on Redis Sentinel', { timeout: 120_000 }, () => {
  // Keyscope must not inherit these from the host's client.
  const unsuitable = { stringNumbers: true, role: 'slave', maxRetriesPerRequest: null };

  it.for([
    { name: 'is killed', fail: ({ primary }) => primary.kill() },
    { name: 'is frozen', fail: ({ primary }) => primary.freeze() },
  ])('follow the replica when the primary $name', async ({ fail }) => {
    const sentinel = await started(startRedisSentinel());
    const { sentinels, name, replica } = sentinel;
    const { nodes, load } = await nodesWith({
      sentinels,
      name,
      connectionName: 'host',
      keyPrefix: 'shop:',
      ...unsuitable,
    });
    const keys = await warmKeys(...nodes, 30);
    await keys.withdraw();

    await fail(sentinel);
    await movedTo(replica, nodes);

    await keys.expectRefused();
    await expectOneState(nodes, '192.0.2.1');
    expect(await tellRedis(replica.url, 'keys', 'keyscope:*')).toEqual([]);
    await expectServedThroughout(load);
  });

  it('leave a primary that still answers as soon as it has been replaced', async () => {
    const { sentinels, name, primary, replica } = await started(startRedisSentinel());
    const { nodes, load } = await nodesWith({ sentinels, name, connectionName: 'host' });
    // The sentinel can then neither demote the old primary nor close its connections, as across a partition.
    await tellRedis(primary.url, 'acl', 'setuser', 'default', '-slaveof', '-replicaof', '-client|kill');

    await tellRedis(urlOf(sentinels[0]), 'sentinel', 'failover', name);
    await movedTo(replica, nodes);

    expect((await tellRedis(primary.url, 'role'))[0]).toBe('master');
    await expectOneState(nodes, '192.0.2.1');
    await expectServedThroughout(load);
  });
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { obtainBinary } from './binaries.js';
import { startDatabase, startRedis, type DatabaseServer } from './databases.js';

const HOST = '127.0.0.1';
const CLUSTER_SLOTS = 16_384;
const CLUSTER_NODES = 3;
const SETTLE_TIMEOUT_MS = 30_000;

interface Address {
  host: string;
  port: number;
}

const addressOf = ({ port }: DatabaseServer): Address => ({ host: HOST, port });

async function send(server: DatabaseServer, command: string, ...args: (string | number)[]): Promise<string> {
  const client = new Redis({ ...addressOf(server), retryStrategy: () => null });
  try {
    return JSON.stringify(await client.call(command, ...args));
  } finally {
    client.disconnect();
  }
}

async function until(expected: RegExp, ask: () => Promise<string>): Promise<void> {
  const deadlineMs = Date.now() + SETTLE_TIMEOUT_MS;
  for (let answer = await ask(); !expected.test(answer); answer = await ask()) {
    if (Date.now() > deadlineMs)
      throw new Error(`Redis never answered ${expected}. Its last answer: ${answer}`);
    await sleep(50);
  }
}

async function killAll(servers: DatabaseServer[]): Promise<void> {
  await Promise.all(servers.map((server) => server.kill()));
}

/** Three primaries that share the slots. */
export async function startRedisCluster(): Promise<{ nodes: Address[]; stop(): Promise<void> }> {
  const args = ['--cluster-enabled', 'yes', '--cluster-announce-ip', HOST];
  const servers = await Promise.all(Array.from({ length: CLUSTER_NODES }, () => startRedis({ args })));
  const slots = Array.from({ length: CLUSTER_SLOTS }, (_, slot) => slot);
  const slotsEach = Math.ceil(CLUSTER_SLOTS / CLUSTER_NODES);

  for (const [index, server] of servers.entries()) {
    await send(server, 'cluster', 'set-config-epoch', index + 1);
    await send(server, 'cluster', 'addslots', ...slots.slice(index * slotsEach, (index + 1) * slotsEach));
    for (const earlier of servers.slice(0, index)) await send(server, 'cluster', 'meet', HOST, earlier.port);
  }
  for (const server of servers) await until(/cluster_state:ok/, () => send(server, 'cluster', 'info'));
  return { nodes: servers.map(addressOf), stop: () => killAll(servers) };
}

/** A primary, its replica, and one sentinel that promotes the replica once the primary is silent for a second. */
export async function startRedisSentinel(): Promise<{
  sentinels: Address[];
  name: string;
  primary: DatabaseServer;
  replica: DatabaseServer;
  stop(): Promise<void>;
}> {
  const name = 'keyscope';
  const args = ['--repl-diskless-sync-delay', '0'];
  const primary = await startRedis({ args });
  const replica = await startRedis({ args: [...args, '--replicaof', HOST, String(primary.port)] });
  await until(/master_link_status:up/, () => send(replica, 'info', 'replication'));

  const sentinel = await startDatabase({
    scheme: 'redis',
    command: obtainBinary('redis-server'),
    args(port, dir) {
      const file = join(dir, 'sentinel.conf');
      const settings = [
        `bind ${HOST}`,
        `port ${port}`,
        `sentinel monitor ${name} ${HOST} ${primary.port} 1`,
        `sentinel down-after-milliseconds ${name} 1000`,
        `sentinel failover-timeout ${name} 5000`,
      ];
      writeFileSync(file, `${settings.join('\n')}\n`);
      return [file, '--sentinel'];
    },
    ready: /\+monitor master/,
  });
  // A sentinel promotes only a replica that it has heard from.
  await until(/"master-link-status"\W+ok/, () => send(sentinel, 'sentinel', 'replicas', name));

  return {
    sentinels: [addressOf(sentinel)],
    name,
    primary,
    replica,
    stop: () => killAll([sentinel, primary, replica]),
  };
}

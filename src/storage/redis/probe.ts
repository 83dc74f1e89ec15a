import type { Cluster } from 'ioredis';
import type { ScriptedClient } from './scripts.js';
import { RedisState } from './state.js';

const slotCount = 16_384;
const window = { name: '', limit: 1_000_000, windowSeconds: 1, cost: 1 };
const briefLock = { attempts: 1, windowSeconds: 0.001, lockSeconds: 0.001, maxLockSeconds: 0.001 };

/** Redis Cluster's CRC-16 of a hash tag. */
function slotOf(subject: string): number {
  let crc = 0;
  for (const byte of Buffer.from(subject)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % slotCount;
}

function subjectOnEachPrimary({ slots }: Cluster): string[] {
  const waiting = new Set(slots.flatMap((servers) => servers.slice(0, 1)));
  const subjects: string[] = [];
  for (let index = 0; waiting.size > 0 && index < slotCount; index++) {
    const primary = slots[slotOf(String(index))]?.[0];
    if (primary && waiting.delete(primary)) subjects.push(String(index));
  }
  return subjects.length > 0 ? subjects : ['0'];
}

async function exercise(state: RedisState, subject: string): Promise<void> {
  const [charged] = await Promise.all([
    state.charge({ subject, windows: [window] }),
    state.readStamp(subject),
    state.beginChange(subject, 'probe'),
    state.endChange(subject, 'probe'),
    state.strike(subject, 'probe', briefLock),
    state.lockedForMs(subject),
    state.markWorking(subject),
    state.wasWorking(subject),
  ]);
  if (charged.outcome === 'admitted') await charged.refund?.({ releaseClaim: false });
}

/** Runs all that requests run. A Redis that is read-only or full, or that forbids a command, still answers PING. */
export async function probeRedis(client: ScriptedClient, prefix: string): Promise<void> {
  const { isCluster } = client;
  const cluster = client as unknown as Cluster;
  // This opens the connection to each primary, which refuses commands while it is opening.
  if (isCluster) await Promise.all(cluster.nodes('master').map((node) => node.ping()));
  // ioredis carries on in database 0 when its own SELECT fails.
  if (!isCluster && client.options.db) await client.select(client.options.db);
  const state = new RedisState({
    epoch: 0,
    prefix: `${prefix}probe:`,
    isCluster,
    run: (command) => command(client),
  });
  // The charges of several subjects share a script, which a server in cluster mode refuses.
  const subjects = isCluster ? subjectOnEachPrimary(cluster) : ['0', '1'];
  await Promise.all(subjects.map((subject) => exercise(state, subject)));
}

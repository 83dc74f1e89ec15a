import { count } from '../../dist/activity/breakdown.js';
import { UsageRecorder } from '../../dist/activity/usage-recorder.js';
import { openStores } from '../../dist/open-stores.js';
import { parseOptions } from '../../dist/options.js';
import { temporaryFolder } from '../../test/support/servers.ts';
import { figure, range, targetRow } from '../report.js';
import { median } from '../statistics.js';

const KEYS = 10_000;
const OWNERS = 100;
const BUSY_KEYS = 100;
const NODES = 3;
const HOURS = 30 * 24;
const HOUR_MS = 3_600_000;

const share = '{ id name allowed denied rateLimited creditsSpent }';
const query = `{ apiKeyTraffic(interval: DAY) { buckets { start allowed } refusals { name count } rootFields { name count }
  keys ${share} owners ${share} throttled ${share} expiring { id } lowBalances { keyId } } }`;

async function createKeys({ keys }) {
  const issued = [];
  while (issued.length < KEYS) {
    const inputs = Array.from({ length: 1000 }, (_, index) => ({
      name: 'a',
      ownerId: `owner-${index % OWNERS}`,
      expiresAt: new Date(Date.now() + (200 + index) * HOUR_MS),
    }));
    issued.push(...(await keys.createMany(inputs)).map(({ apiKey }) => apiKey));
  }
  return issued;
}

/** Each key is used in one hour of each day, and the busy ones in every hour. The nodes' own recorders store it. */
async function recordMonth(store, keys) {
  const stores = await openStores(parseOptions(store), Date.now, console, { keys: 0, redis: 0 });
  const nodes = Array.from({ length: NODES }, () => new UsageRecorder(stores.keys, stores.activity));
  let allowed = 0;
  for (let hour = 0; hour < HOURS; hour++) {
    for (const [number, { id, ownerId }] of keys.entries()) {
      if (number >= BUSY_KEYS && Math.floor(number / OWNERS) % 24 !== hour % 24) continue;
      const tally = nodes[number % NODES].tally(id, ownerId, Date.now() - hour * HOUR_MS);
      tally.allowed += number < BUSY_KEYS ? 1000 + number : 10;
      tally.rateLimited += number % 7;
      count(tally.breakdown, 'rootFields', `Query.field${number % 40}`, tally.allowed);
      count(tally.breakdown, 'refusals', 'RATE_LIMITED', tally.rateLimited);
      allowed += tally.allowed;
    }
    if (hour % 24 === 23) for (const node of nodes) await node.flush();
  }
  await stores.close();
  return allowed;
}

async function timeOverview(lab, name, { dataDir, ...config }) {
  const store = dataDir ? { dataDir } : config;
  const keys = await lab.withKeyscope(store, createKeys);
  const allowed = await recordMonth(store, keys);
  const server = await lab.startKeyscope(config, { dataDir });
  const times = [];
  for (let repeat = 0; repeat < 11; repeat++) {
    const startedMs = performance.now();
    const { body } = await server.request(query, { key: server.rootKey });
    times.push(performance.now() - startedMs);
    const { buckets, keys: busiest } = body.data.apiKeyTraffic;
    const isRight =
      buckets.reduce((sum, bucket) => sum + bucket.allowed, 0) >= allowed &&
      busiest.every(({ allowed }) => allowed > 1080 * HOURS);
    if (!isRight || body.errors) throw new Error('The overview is wrong.');
  }
  return targetRow({
    work: `the overview of 30 days, ${name}`,
    measured: `${figure(median(times))} ms`,
    spread: range(times),
    target: 'under 1,000 ms',
    isMet: Math.max(...times) < 1000,
  });
}

export async function measure(lab) {
  return [
    await timeOverview(lab, 'embedded', { dataDir: temporaryFolder() }),
    await timeOverview(lab, 'MongoDB', lab.newStore()),
  ];
}

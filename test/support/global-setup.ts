import { findChromium, obtainBinary, type ServerBinary } from './binaries.js';
import { findCommit, releasedCommit } from './builds.js';
import { startMongod, startRedis, type DatabaseServer } from './databases.js';
import { announceRun, randomId, type TestRun } from './shared-servers.js';

const remedies = {
  mongod:
    'Put mongod (MongoDB 4.4 or later) on PATH, or install python3, pip, libcurl4 and libssl3 so that it can ' +
    'be fetched. KEYSCOPE_TEST_MONGODB_URI can name a running server for all but the fault suites.',
  'redis-server':
    'Put redis-server on PATH (apt-get install redis-server, or brew install redis). ' +
    'KEYSCOPE_TEST_REDIS_URL can name a running server for all but the fault suites.',
};

function whyMissing(name: ServerBinary): string | undefined {
  try {
    obtainBinary(name);
    return undefined;
  } catch (error) {
    return `${name} could not be fetched: ${(error as Error).message.trim()}\n${remedies[name]}`;
  }
}

function reportGaps(hasServers: boolean, serverGaps: string[]): void {
  const gaps = [...serverGaps];
  const suites = [];
  if (!hasServers) suites.push('the suites on MongoDB and Redis');
  if (serverGaps.length > 0) suites.push('the fault, Cluster and Sentinel suites');
  if (!findChromium()) {
    suites.push("the console's browser suites");
    gaps.push(
      'Chromium is not on PATH. Install it (apt-get install chromium), or set KEYSCOPE_TEST_CHROMIUM.',
    );
  }
  if (!findCommit(releasedCommit)) {
    suites.push('the upgrade suite');
    gaps.push(
      `The released commit ${releasedCommit} cannot be found. Install git, and run the tests in a clone ` +
        'with its history (git fetch --unshallow).',
    );
  }
  if (gaps.length === 0) return;
  const details = `${suites.join('; ')}.\n\n${gaps.join('\n\n')}\n`;
  if (process.env.CI === 'true') throw new Error(`CI=true forbids skipping ${details}`);
  console.warn(`Skipping ${details}`);
}

/** Starts one MongoDB and one Redis for the whole run, unless variables name them. */
export default async function setup(): Promise<(() => Promise<void>) | undefined> {
  const { KEYSCOPE_TEST_MONGODB_URI: namedMongodb, KEYSCOPE_TEST_REDIS_URL: namedRedis } = process.env;
  const mongodGap = whyMissing('mongod');
  const redisGap = whyMissing('redis-server');
  const hasServers = Boolean((namedMongodb || !mongodGap) && (namedRedis || !redisGap));
  reportGaps(
    hasServers,
    [mongodGap, redisGap].filter((gap) => gap !== undefined),
  );
  if (!hasServers) return undefined;

  const started: DatabaseServer[] = [];
  const urlOf = (server: DatabaseServer): string => {
    started.push(server);
    return server.url;
  };
  const [mongodb, redis] = await Promise.all([
    namedMongodb || startMongod({ args: ['--wiredTigerCacheSizeGB', '0.5'] }).then(urlOf),
    namedRedis || startRedis().then(urlOf),
  ]);
  const run: TestRun = { id: randomId(), mongodb, redis };

  async function cleanNamedServers(): Promise<void> {
    if (!namedMongodb && !namedRedis) return;
    // Loaded late, because the drivers take longer to load than most runs of one file take to finish.
    const { deleteRunKeys, dropRunDatabases } = await import('./named-servers.js');
    await Promise.all([namedMongodb && dropRunDatabases(run), namedRedis && deleteRunKeys(run)]);
  }
  const killStarted = (): Promise<unknown> => Promise.all(started.map((server) => server.kill()));

  // There is nothing to remove yet, but a wrong address now fails once, and not in every test.
  await cleanNamedServers().catch(async (error: unknown) => {
    await killStarted();
    throw error;
  });
  announceRun(run);
  return () => cleanNamedServers().finally(killStarted);
}

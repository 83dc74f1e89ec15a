import { randomBytes } from 'node:crypto';

/** The servers of one test run. Every database and key prefix of the run carries its id. */
export interface TestRun {
  id: string;
  mongodb: string;
  redis: string;
}

// The workers inherit the environment of the global set-up.
const VARIABLE = 'TEST_RUN_SERVERS';

export const randomId = (): string => randomBytes(4).toString('hex');
export const databaseStem = (run: TestRun): string => `keyscope_test_${run.id}`;
export const redisPrefixStem = (run: TestRun): string => `test-${run.id}`;

export function announceRun(run: TestRun): void {
  process.env[VARIABLE] = JSON.stringify(run);
}

export function currentRun(): TestRun | undefined {
  const text = process.env[VARIABLE];
  return text ? (JSON.parse(text) as TestRun) : undefined;
}

/** Not done with `URL`, which refuses a list of hosts. */
export function withDatabase(uri: string, database: string): string {
  const [, server, original, query] = /^([^/]+\/\/[^/?]+)\/?([^?]*)\??(.*)$/.exec(uri) ?? [];
  if (!server) throw new Error('KEYSCOPE_TEST_MONGODB_URI is not a MongoDB URI.');
  const options = query ? [query] : [];
  // Without authSource, the user is looked up in the database that the URI names.
  if (server.includes('@') && !/(^|&)authSource=/i.test(query ?? '')) {
    options.push(`authSource=${original || 'admin'}`);
  }
  return `${server}/${database}${options.length > 0 ? `?${options.join('&')}` : ''}`;
}

/** Options for `createKeyscope`: a database and a key prefix that no other caller has. */
export function sharedServers(): { mongodb: string; redis: string; redisPrefix: string } {
  const run = currentRun();
  if (!run) throw new Error('This run has no MongoDB and Redis. Skip the suite unless `hasServers`.');
  const id = randomId();
  return {
    mongodb: withDatabase(run.mongodb, `${databaseStem(run)}_${id}`),
    redis: run.redis,
    redisPrefix: `${redisPrefixStem(run)}${id}:`,
  };
}

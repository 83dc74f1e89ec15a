import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { secret } from '../support/library.js';
import { runProgram, startServer } from '../support/program.js';
import { hasServers, sharedServers, temporaryFolder } from '../support/servers.js';

const setUps = [
  {
    name: 'the embedded store',
    available: true,
    make: () => ({ env: { KEYSCOPE_DATA_DIR: temporaryFolder() } }),
  },
  {
    name: 'MongoDB and Redis',
    available: hasServers,
    make() {
      const { mongodb, redis, redisPrefix } = sharedServers();
      return {
        env: { MONGODB_URI: mongodb, REDIS_URL: redis, KEYSCOPE_SECRET: secret },
        config: { redisPrefix },
      };
    },
  },
];

async function serve(options) {
  const server = await startServer({ schema: 'examples/shop/schema.ts', ...options });
  onTestFinished(() => server.kill());
  return server;
}

describe.each(setUps)('on $name', ({ available, make }) => {
  test.skipIf(!available)("the newcomer's path works, and survives a restart", async () => {
    const setUp = make();
    let server = await serve(setUp);
    const { rootKey } = server;
    const curl = server.stdout().match(/^curl .*/m)[0];
    expect(JSON.parse(execFileSync('sh', ['-c', `${curl} --silent --noproxy '*'`]))).toEqual({
      data: { currentApiKey: { name: 'Root key', scopes: ['*'] } },
    });

    const asRoot = async (query) => (await server.request(query, { key: rootKey })).body.data;
    const { createApiKey: first } = await asRoot(`mutation { createApiKey(input: {
      name: "Order 1", scopes: ["orders:read"], resources: [{ type: "order", ids: ["1"] }], rateLimits: [{ limit: 3, windowSeconds: 600 }]
    }) { key apiKey { id } } }`);
    const { id } = first.apiKey;
    const outcome = async (key, query = '{ order(id: 1) { id } }') => {
      const { status, body } = await server.request(query, { key });
      return [status, body.errors?.[0].extensions.code ?? body.data];
    };
    const order = [200, { order: { id: '1' } }];
    expect(await outcome(first.key)).toEqual(order);
    expect(await outcome(first.key, '{ order(id: 2) { id } }')).toEqual([200, 'FORBIDDEN']);
    expect(await outcome(first.key, 'mutation { cancelOrder(id: 1) { id } }')).toEqual([403, 'FORBIDDEN']);
    expect(await outcome(first.key)).toEqual([429, 'RATE_LIMITED']);

    const { rotateApiKey: second } = await asRoot(`mutation {
      updateApiKey(id: "${id}", input: { rateLimits: null }) { id } rotateApiKey(id: "${id}") { key } }`);
    expect([await outcome(first.key), await outcome(second.key)]).toEqual([[401, 'INVALID_API_KEY'], order]);
    await asRoot(`mutation { revokeApiKey(id: "${id}") { id } }`);
    expect(await outcome(second.key)).toEqual([401, 'REVOKED_API_KEY']);

    expect(await server.stop()).toBe(0);
    expect(
      server
        .stderr()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).msg),
    ).toEqual(['Ready', 'Stopping']);
    server = await serve(setUp);
    expect(server.stdout()).not.toContain('Root key');
    expect(await outcome(second.key)).toEqual([401, 'REVOKED_API_KEY']);
    expect(await asRoot(`{ apiKey(id: "${id}") { status lastUsedAt } }`)).toEqual({
      apiKey: { status: 'REVOKED', lastUsedAt: expect.any(String) },
    });

    const { code, stdout } = await runProgram(['root-key'], { env: setUp.env });
    expect([code, await outcome(stdout.trim())]).toEqual([0, order]);
  });
});

test('the data folder is readable by its user only', async () => {
  const dataDir = join(temporaryFolder(), 'data');
  await serve({ schema: undefined, env: { KEYSCOPE_DATA_DIR: dataDir } });
  const paths = [dataDir, ...readdirSync(dataDir).map((name) => join(dataDir, name))];
  expect(paths.length).toBeGreaterThan(2);
  expect(paths.filter((path) => statSync(path).mode & 0o077)).toEqual([]);
});

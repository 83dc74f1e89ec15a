import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startChild } from './support/child.js';
import { openKeyscope, secret } from './support/library.js';
import { pack, projectEnvironment, runIn } from './support/packed.js';
import { hasServers, sharedServers, temporaryFolder } from './support/servers.js';

const [bundling, nextConfig, nextRoute] = [
  ...readFileSync('docs/servers.md', 'utf8').matchAll(/^```\w*\n(.*?)^```/gms),
]
  .slice(-3)
  .map(([, text]) => text);

const served = (redis) => `[{"a":1,"b":null},"REVOKED_API_KEY","${redis}"]\n`;

describe("the tarball in a user's project", { timeout: 600_000 }, () => {
  const project = temporaryFolder();
  const run = (...args) => runIn(project, ...args);
  const node = (file, options) => run(process.execPath, [file, JSON.stringify(options)]);
  let tarball;

  beforeAll(async () => {
    cpSync('test/consumers', project, { recursive: true });
    tarball = await pack();
    await run('npm', ['install', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund', tarball]);
  }, 900_000);

  test("importing it loads no store's driver and no server, and using it only the driver that it needs", async () => {
    const heavy = (packages) =>
      packages.filter((name) =>
        /mongo|redis|libsql$|^fastify$|^express$|^ws$|^@apollo\/server$|^tsx$/.test(name),
      );

    const { imported, used } = JSON.parse(await node('loaded.mjs'));

    expect(imported).toContain('graphql');
    expect([heavy(imported), heavy(used)]).toEqual([[], ['libsql']]);
  });

  test('every entry point has types of the right kind under each resolution', async () => {
    await run('npx', ['attw', tarball, '--no-definitely-typed']);
  });

  test.each([
    ['types.ts', 'commonjs', 'node10'],
    ['types.cts', 'node16', 'node16'],
    ['types.mts', 'node16', 'node16'],
    ['types.ts', 'esnext', 'bundler'],
  ])(
    '%s compiles as %s under %s, with mongoose 8, ioredis 5 and Apollo 4 and 5',
    async (file, module, resolution) => {
      cpSync('test/consumers/types.ts', join(project, file));
      const flags = '--noEmit --strict --skipLibCheck --esModuleInterop --target es2022 --types node'.split(
        ' ',
      );

      expect(
        await run('npx', ['tsc', ...flags, '--module', module, '--moduleResolution', resolution, file]),
      ).toBe('');
    },
  );

  test('`require` and `import` give one copy', async () => {
    const same =
      "import('keyscope').then((it) => console.log(it.KeyscopeError === require('keyscope').KeyscopeError))";

    expect(await run(process.execPath, ['-e', same])).toMatch(/true/);
  });

  test.skipIf(!hasServers)("it works on the host's mongoose 8 and ioredis 5", async () => {
    expect(await node('own-clients.cjs', { ...sharedServers(), secret })).toBe(served('up'));
  });

  test('Jest needs no setting, on either store', async () => {
    const stores = [{ dataDir: temporaryFolder() }, ...(hasServers ? [{ ...sharedServers(), secret }] : [])];

    const report = await run('npx', ['jest', '--json', '--no-watchman'], { STORES: JSON.stringify(stores) });

    expect(JSON.parse(report)).toMatchObject({ success: true, numPassedTests: stores.length + 1 });
  });

  test('an esbuild bundle runs', async () => {
    await run('sh', ['-c', bundling]);

    expect(await node('bundle.cjs', { dataDir: temporaryFolder() })).toBe(served('none'));
  });

  test('a Next.js route is guarded', async () => {
    const app = join(project, 'site');
    mkdirSync(join(app, 'app/orders'), { recursive: true });
    writeFileSync(join(app, 'app/orders/route.js'), nextRoute);
    // With its default, a build asks the network for advisories.
    const offline = nextConfig.replace('export default {', '$& experimental: { agentUpgrade: false },');
    expect(offline).not.toBe(nextConfig);
    writeFileSync(join(app, 'next.config.mjs'), offline);
    const next = join(project, 'node_modules/next/dist/bin/next');
    await runIn(app, process.execPath, [next, 'build']);
    const { keys } = await openKeyscope({ dataDir: join(app, '.keyscope') });
    const issue = async (scope) => (await keys.create({ name: 'a', ownerId: 'acme', scopes: [scope] })).key;

    const server = startChild(process.execPath, [next, 'start', '--hostname', '127.0.0.1', '--port', '0'], {
      cwd: app,
      env: projectEnvironment,
    });
    onTestFinished(() => server.kill());
    const [, origin] = await server.printed(/(http:\/\/127\.0\.0\.1:\d+).*Ready/s);
    const get = (key) => fetch(`${origin}/orders`, { headers: { 'x-api-key': key } });

    expect(await (await get(await issue('orders:read'))).json()).toEqual({ owner: 'acme' });
    expect([(await get(await issue('other'))).status, (await get('')).status]).toEqual([403, 401]);
  });
});

import { describe, expect, it, onTestFinished } from 'vitest';
import { deployments } from '../support/library.js';
import { runProgram, startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';
import { eventually, startReceiver } from './receiver.js';

const rootKey = 'the-root-key-of-the-webhook-tests-0123456789';
const create = 'mutation { createApiKey(input: { name: "test" }) { apiKey { id } } }';

async function serve({ dataDir = temporaryFolder(), ...config }) {
  const server = await startServer({
    config,
    env: { KEYSCOPE_ROOT_KEY: rootKey, KEYSCOPE_DATA_DIR: dataDir },
  });
  onTestFinished(() => server.kill());
  return server;
}

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  it(
    'delivers every acknowledged change after kill -9, also those that were on their way',
    { timeout: 120_000 },
    async () => {
      const receiver = await startReceiver(() => null);
      const config = { ...options(), webhooks: [receiver.options] };
      const first = await serve(config);
      const issue = async () =>
        (await first.request(create, { key: rootKey })).body.data.createApiKey.apiKey.id;
      const ids = [await issue()];
      await eventually(() => receiver.tried.length).toBe(1);
      ids.push(...(await Promise.all(Array.from({ length: 20 }, issue))));
      await first.kill();
      receiver.answer = () => 200;
      await serve(config);
      await eventually(() => receiver.taken.map(({ data }) => data.keyId).sort()).toEqual(ids.sort());
      expect(receiver.taken.map(({ id }) => id)).toContain(receiver.tried[0].id);
    },
  );
});

it('shows what waits, and sends a trial, on the command line', async () => {
  const [good, bad] = [await startReceiver(), await startReceiver(() => 500)];
  const server = await serve({ webhooks: [good.options, bad.options] });
  const run = (...args) =>
    runProgram(['webhooks', ...args], { env: { KEYSCOPE_URL: server.origin, KEYSCOPE_KEY: rootKey } });
  await server.request(create, { key: rootKey });
  await eventually(async () => (await run('status')).stdout).toMatch(
    new RegExp(`${good.origin} +0 .*\\n2. ${bad.origin} +1, since .*HTTP 500`),
  );
  const { code, stdout, stderr } = await run('test');
  expect(stdout).toMatch(/delivered\n.*HTTP 500/);
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringContaining('1 receiver did not take the trial'),
  });
  expect(good.types()).toEqual(['key.created', 'webhook.test']);
  expect(server.stdout() + server.stderr()).not.toMatch(/url-token|whsec_/);
});

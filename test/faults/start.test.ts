import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { issueRootKey, serve } from '../../src/cli/serve.js';
import { openMongoDb } from '../../src/storage/mongodb/open.js';
import { secret } from '../support/library.js';
import { startProgram } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';

const hang = "(console.log('hanging'), new Promise(() => setInterval(() => {}, 1000)))";

function moduleWith(text) {
  const file = join(temporaryFolder(), 'module.mjs');
  writeFileSync(file, text);
  return file;
}

function start(args, env) {
  const child = startProgram(['serve', '--port', '0', ...args], {
    env: { KEYSCOPE_DATA_DIR: temporaryFolder(), KEYSCOPE_SECRET: secret, ...env },
  });
  onTestFinished(() => child.kill());
  return child;
}

function useFakeTimeouts() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

it.for([
  { name: 'a schema module', flag: '--schema', text: `await ${hang};` },
  { name: 'a configuration module', flag: '--config', text: `await ${hang};` },
  {
    name: 'a provider of static keys',
    flag: '--config',
    text: `export default { staticKeys: () => ${hang} };`,
  },
])('SIGTERM ends a start while $name hangs', async ({ flag, text }) => {
  const child = start([flag, moduleWith(text)]);
  await child.printed(/hanging/);

  expect(await child.stop()).toBe(0);
  expect(child.stderr()).toBe('');
});

it.for([
  { variable: 'MONGODB_URI', scheme: 'mongodb' },
  { variable: 'REDIS_URL', scheme: 'redis' },
])('SIGTERM ends a start while $variable is silent', async ({ variable, scheme }) => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const child = start([], { [variable]: `${scheme}://127.0.0.1:${silent.address().port}/0` });
  await once(silent, 'connection');

  expect(await child.stop()).toBe(0);
  expect(child.stderr()).toBe('');
});

it.for([
  { command: serve, flag: 'schema' },
  { command: serve, flag: 'config' },
  { command: issueRootKey, flag: 'config' },
])('$command.name gives up on a $flag module that never loads', async ({ command, flag }) => {
  const listeners = vi.spyOn(process, 'on').mockReturnThis();
  onTestFinished(() => listeners.mockRestore());
  useFakeTimeouts();

  const failure = command({ [flag]: moduleWith('await new Promise(() => {});') }).catch((error) => error);
  await vi.advanceTimersByTimeAsync(60_000);

  expect((await failure).message).toBe(`--${flag}: the module did not finish loading in 60 s`);
});

it("a start gives up on a host's connection that never opens", async () => {
  useFakeTimeouts();

  const failure = openMongoDb({ asPromise: () => new Promise(() => {}) }).catch((error) => error);
  await vi.advanceTimersByTimeAsync(35_000);

  expect((await failure).message).toBe('Cannot use MongoDB (no connection in 35 s).');
});

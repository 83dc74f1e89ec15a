import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startChild } from './support/child.js';
import { pack, projectEnvironment, runIn } from './support/packed.js';
import { temporaryFolder } from './support/servers.js';

const blocks = [...readFileSync('docs/tutorial.md', 'utf8').matchAll(/^```\w+\n(.*?)^```/gms)].map(
  ([, text]) => text,
);

it('follows the tutorial from an empty folder, with the packed tarball', { timeout: 900_000 }, async () => {
  const [install, schema, config, serve, exports, customer, ...calls] = blocks;
  const folder = temporaryFolder();
  const tarball = await pack();
  cpSync(tarball, join(folder, basename(tarball)));
  const env = {
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_ignore_scripts: 'true',
    no_proxy: '127.0.0.1',
  };
  const shell = (script) => runIn(folder, 'sh', ['-ec', script], env);

  await shell(install);
  for (const file of [schema, config]) writeFileSync(join(folder, /^\/\/ (\S+)/.exec(file)[1]), file);
  // What npx would run, so that stopping the child stops the server.
  const command = serve.replace('npx ', 'exec node_modules/.bin/');
  const server = startChild('sh', ['-c', command], {
    cwd: folder,
    env: { ...projectEnvironment, PORT: '0' },
  });
  onTestFinished(() => server.stop());
  const [, url, rootKey] = await server.printed(/serving (\S+).*Root key: +(\S+)\s/s);
  const terminal = exports.replace('paste-the-root-key', rootKey).replace(/http\S+/, url);
  const [key] = /ks_live_v1_\w{16}_\w{49}/.exec(await shell(terminal + customer));

  const script = calls.join('').replace('paste-the-new-key', key);
  const answers = (await shell(terminal + script.replace(/ # .*/g, '; echo')))
    .split('\n')
    .filter((line) => line.startsWith('{'));
  const promised = [...script.matchAll(/ # (.*)/g)].map(([, words]) => expect.stringContaining(words));
  expect(answers).toEqual(promised);
  expect(answers).toHaveLength(3);
});

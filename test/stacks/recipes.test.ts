import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { startChild } from '../support/child.js';
import { openKeyscope } from '../support/library.js';
import { freePort, temporaryFolder } from '../support/servers.js';
import { clientOf } from './shop.js';

const blocks = [...readFileSync('docs/servers.md', 'utf8').matchAll(/^```\w+\n(\/\/ (\S+)\n.*?)^```/gms)];
const recipes = new Map(blocks.map(([, text, name]) => [name, text]));

/** A user's project. Keyscope is copied into it, since a link would not find the project's frameworks. */
function projectWith(name) {
  const project = temporaryFolder();
  const installed = join(project, 'node_modules');
  for (const path of ['dist', 'package.json'])
    cpSync(path, join(installed, 'keyscope', path), { recursive: true });
  const packages = new Map();
  for (const folder of ['node_modules', 'test/stacks/node_modules']) {
    for (const entry of readdirSync(folder).filter((it) => !it.startsWith('.'))) {
      const names = entry.startsWith('@')
        ? readdirSync(join(folder, entry)).map((it) => join(entry, it))
        : [entry];
      for (const it of names) if (!packages.has(it)) packages.set(it, resolve(folder, it));
    }
  }
  for (const [it, path] of packages) {
    mkdirSync(join(installed, it, '..'), { recursive: true });
    symlinkSync(path, join(installed, it));
  }
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  writeFileSync(join(project, name), recipes.get(name));
  return project;
}

async function expectGuarded(project, file) {
  const keyscope = await openKeyscope({ dataDir: join(project, '.keyscope') });
  const issue = async (scope) => (await keyscope.keys.create({ name: scope, scopes: [scope] })).key;
  const [key, other] = [await issue('greet'), await issue('other')];
  await keyscope.close();

  const port = await freePort();
  const child = startChild(process.execPath, [file], { cwd: project, env: { PORT: String(port) } });
  onTestFinished(() => child.kill());
  await child.printed(/^ready$/m);
  const client = clientOf(`http://127.0.0.1:${port}`);
  expect((await client.send('{ greeting }', { key })).data).toEqual({ greeting: 'Hello' });
  expect((await client.send('{ greeting }', { key: other })).code).toBe('FORBIDDEN');
  expect((await client.send('{ __schema { types { name } } }')).status).toBe(401);
  return { ...client, key, other };
}

test('every recipe has a test', () => {
  const [inDocsTest, inConsumersTest] = [['server.mjs'], ['next.config.mjs', 'app/orders/route.js']];
  const here = ['yoga.mjs', 'mercurius.mjs', 'main.ts'];
  expect([...recipes.keys()]).toEqual([...inDocsTest, ...here, ...inConsumersTest]);
});

test.each(['yoga.mjs', 'mercurius.mjs'])('%s serves a guarded schema', async (name) => {
  await expectGuarded(projectWith(name), name);
});

test(
  "the NestJS app compiles to CommonJS, as in Nest's template, and guards its schema and controller",
  { timeout: 240_000 },
  async () => {
    const project = projectWith('main.ts');
    const compilerOptions = {
      module: 'nodenext',
      target: 'ES2023',
      isolatedModules: true,
      declaration: true,
      emitDecoratorMetadata: true,
      experimentalDecorators: true,
      skipLibCheck: true,
      strictNullChecks: true,
      types: ['node'],
      outDir: 'dist',
    };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.ts'] }));
    await promisify(execFile)(process.execPath, [
      resolve('node_modules/typescript/bin/tsc'),
      '-p',
      project,
    ]).catch(({ stdout }) => Promise.reject(new Error(stdout)));
    expect(readFileSync(join(project, 'dist/main.js'), 'utf8')).toContain('require("keyscope/nestjs")');

    const { post, key, other } = await expectGuarded(project, 'dist/main.js');
    const get = (given) => post(undefined, { method: 'GET', path: '/health', key: given });
    expect(await get(key)).toMatchObject({ status: 200, headers: { 'cache-control': 'no-store' } });
    expect(await get(other)).toMatchObject({ status: 403, code: 'FORBIDDEN' });
    expect(await get()).toMatchObject({ status: 401, headers: { 'www-authenticate': expect.any(String) } });
  },
);

import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { secret } from '../support/library.js';
import { runProgram, startServer } from '../support/program.js';
import { freePort, temporaryFolder } from '../support/servers.js';

function fileWith(name, content, folder = temporaryFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function serve(options) {
  const server = await startServer(options);
  onTestFinished(() => server.kill());
  return server;
}

async function failureOf(args, env) {
  const { code, stdout, stderr } = await runProgram(['serve', ...args], {
    env: { PORT: '0', KEYSCOPE_DATA_DIR: temporaryFolder(), ...env },
  });
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).not.toContain('hunter2');
  return stderr;
}

const config = (content) => ['--config', fileWith('keyscope.json', content)];

test.each([
  ['PORT: must be a number', () => [[], { PORT: 'eighty' }]],
  ['--port: must be a number', () => [['--port', '70000']]],
  ['KEYSCOPE_SECRETS: unknown variable', () => [[], { KEYSCOPE_SECRETS: 'hunter2' }]],
  ['KEYSCOPE_SECRET: must be at least 32', () => [[], { KEYSCOPE_SECRET: 'hunter2' }]],
  ['KEYSCOPE_SECRET: is required with MongoDB', () => [[], { MONGODB_URI: 'mongodb://127.0.0.1:1/a' }]],
  [
    'KEYSCOPE_SECRET: set it or KEYSCOPE_SECRET_FILE',
    () => [[], { KEYSCOPE_SECRET: secret, KEYSCOPE_SECRET_FILE: 'a' }],
  ],
  ['KEYSCOPE_ROOT_KEY_FILE: cannot read the file', () => [[], { KEYSCOPE_ROOT_KEY_FILE: 'hunter2' }]],
  [
    'KEYSCOPE_STATIC_KEYS: entry 1 must look like',
    () => [[], { KEYSCOPE_STATIC_KEYS: 'hunter2hunter2hunter2==' }],
  ],
  ['KEYSCOPE_TRUST_PROXY.1: must be an IP address', () => [[], { KEYSCOPE_TRUST_PROXY: '::1, all' }]],
  ['KEYSCOPE_DATA_DIR: cannot use', () => [[], { KEYSCOPE_DATA_DIR: fileWith('a', '') }]],
  ['rateLimit: unknown name', () => [config('{"rateLimit": 5}')]],
  ['limits.dept: unknown name', () => [config('{"limits": {"dept": 5}}')]],
  ['--config: the file is not valid JSON at line 2', () => [config('{\n"secret": "hunter2",}')]],
  ['--schema: cannot read the file', () => [['--schema', 'nowhere.js']]],
  ['--schema: the module must export', () => [['--schema', fileWith('a.mjs', 'export const a = 1')]]],
  ['--schema: Syntax Error', () => [['--schema', fileWith('a.mjs', 'export const typeDefs = "type {"')]]],
])('the start stops with one line: %s', async (message, make) => {
  const stderr = await failureOf(...make());
  expect(stderr.startsWith(`keyscope: ${message}`), stderr).toBe(true);
  expect(stderr.trim()).not.toContain('\n');
});

test('an unreachable database gets one line, without its password', async () => {
  const address = `user:hunter2@127.0.0.1:${await freePort()}`;
  expect(await failureOf([], { MONGODB_URI: `mongodb://${address}/a`, KEYSCOPE_SECRET: secret })).toMatch(
    /^keyscope: Cannot use MongoDB .*ECONNREFUSED.*\n$/,
  );
  expect(await failureOf([], { REDIS_URL: `redis://${address}` })).toMatch(
    /^keyscope: Cannot reach Redis .*ECONNREFUSED.*\n$/,
  );
});

test('a taken port is named, and does not use up the first root key', async () => {
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  onTestFinished(() => taken.close());
  const env = { KEYSCOPE_DATA_DIR: temporaryFolder() };
  expect(await failureOf(['--port', String(taken.address().port)], env)).toMatch(
    /^keyscope: --port: port \d+ is already in use.*\n$/,
  );
  expect((await serve({ env })).rootKey).toMatch(/^ks_live_v1_/);
});

test('flags beat variables, which beat a file as Windows saves it', async () => {
  const [fromFile, fromVariable, fromList] = ['file', 'variable', 'list'].map(
    (place) => `a-key-of-32-characters-or-more-in-a-${place}`,
  );
  const json = JSON.stringify({ rootKey: fromFile, realm: 'from the file', port: 1 });
  const server = await serve({
    config: fileWith('keyscope.json', Buffer.from(`\ufeff${json}\r\n`, 'utf16le')),
    env: {
      PORT: '2',
      KEYSCOPE_ROOT_KEY_FILE: fileWith('key', `${fromVariable}\r\n`),
      KEYSCOPE_STATIC_KEYS: ` ci=${fromList} a:b c ; `,
    },
  });
  const scopesOf = async (key) =>
    (await server.request('{ currentApiKey { scopes } }', { key })).body.data?.currentApiKey.scopes;
  expect([await scopesOf(fromVariable), await scopesOf(fromList), await scopesOf(fromFile)]).toEqual([
    ['*'],
    ['a:b', 'c'],
    undefined,
  ]);
  expect((await server.request('{ __typename }')).headers.get('www-authenticate')).toContain('from the file');
  expect(server.stdout()).not.toContain('Root key');
});

const parts = {
  typeDefs: JSON.stringify('type Query { who: String @auth(scopes: ["a"]) }'),
  resolvers: '{ Query: { who: (_, __, { greeting, auth }) => greeting + auth.key.name } }',
  context: '({ req }) => ({ greeting: req.method + " ", auth: "forged" })',
};
const exportsOf = (prefix, type = '') =>
  Object.entries(parts)
    .map(([name, value]) => `${prefix}${name}${type} = ${value};`)
    .join('\n');

test.each([
  ['schema.mjs', exportsOf('export const ')],
  ['schema.js', exportsOf('exports.')],
  ['schema.ts', exportsOf('export const ', ': unknown')],
  ['default.mjs', `${exportsOf('const ')}\nexport default { typeDefs, resolvers, context };`],
])('%s is served, with its context beside ours', async (name, source) => {
  const server = await serve({ schema: fileWith(name, source) });
  expect((await server.request('{ who }', { key: server.rootKey })).body).toEqual({
    data: { who: 'POST Root key' },
  });
});

test('a TypeScript schema with decorators is served from a CommonJS package, named by a module of options', async () => {
  const folder = temporaryFolder();
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  fileWith('tsconfig.json', '{ "compilerOptions": { "experimentalDecorators": true } }', folder);
  fileWith(
    'api.ts',
    `import 'reflect-metadata';
    import { buildSchemaSync, Query, Resolver } from 'type-graphql';
    @Resolver() class Hello { @Query(() => String) hello(): string { return 'hi'; } }
    export const schema = buildSchemaSync({ resolvers: [Hello] });`,
    folder,
  );
  const server = await serve({
    config: fileWith('keyscope.config.mjs', 'export default { schema: "api.ts" }', folder),
  });
  expect((await server.request('{ hello }', { key: server.rootKey })).body).toEqual({
    data: { hello: 'hi' },
  });
});

test('the management API moves to its own path, or is left out', async () => {
  const schema = fileWith('schema.mjs', exportsOf('export const '));
  const statusAt = async ({ origin, rootKey }, path) =>
    (await fetch(`${origin}${path}?query={currentApiKey{id}}`, { headers: { 'x-api-key': rootKey } })).status;
  const moved = await serve({ schema, config: { management: '/admin' } });
  expect([await statusAt(moved, '/graphql'), await statusAt(moved, '/admin')]).toEqual([400, 200]);
  const without = await serve({ schema, config: { management: false } });
  expect([await statusAt(without, '/graphql'), await statusAt(without, '/admin')]).toEqual([400, 404]);
});

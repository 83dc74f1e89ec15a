import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { pack, runIn } from './support/packed.js';
import { temporaryFolder } from './support/servers.js';

const run = (cwd, command, ...args) => runIn(cwd, command, args);

const consumer = `
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { buildSchema } from 'graphql';
import { createKeyscope, directiveTypeDefs, type KeyscopeContext } from 'keyscope';
import { createFetch } from 'keyscope/client';
import { requireApiKey } from 'keyscope/express';
import { securitySchemes } from 'keyscope/fastify';
import { getAuth } from 'keyscope/fetch';
import { mercuriusKeyscope } from 'keyscope/mercurius';
import { Auth } from 'keyscope/type-graphql';
import { useKeyscope } from 'keyscope/yoga';

const keyscope = await createKeyscope();
const schema = buildSchema(directiveTypeDefs + 'type Query { a: Int @auth(scopes: ["a"]), b: Int @auth(scopes: ["b"]) }');
const server = new ApolloServer<KeyscopeContext>({ schema: keyscope.protect(schema), rootValue: { a: 1, b: 2 }, plugins: [keyscope.plugin()] });
const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 }, context: ({ req }) => keyscope.context(req) });
const { key } = await keyscope.keys.create({ name: 'a', scopes: ['a'] });
// @ts-expect-error The types are real: a key needs a name.
await keyscope.keys.create({}).catch(() => null);
const response = await createFetch({ key })(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"query":"{ a b }"}' });
const { data } = (await response.json()) as { data: unknown };
console.log(JSON.stringify([data, [requireApiKey, securitySchemes, getAuth, Auth, mercuriusKeyscope, useKeyscope].map((value) => typeof value)]));
await server.stop();
await keyscope.close();
`;

async function installAndUse(source) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  writeFileSync(join(folder, 'main.ts'), consumer);
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
  const flags = '--strict --skipLibCheck --module nodenext --target es2022 --types node main.ts'.split(' ');
  await run(folder, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...flags);
  expect(JSON.parse(await run(folder, process.execPath, 'main.js'))).toEqual([
    { a: 1, b: null },
    Array(6).fill('function'),
  ]);
  for (const peer of ['@nestjs', 'graphql-yoga', 'mercurius'])
    expect(existsSync(join(folder, 'node_modules', peer))).toBe(false);
  expect(await run(folder, 'node_modules/.bin/keyscope', '--help')).toContain('serve');
  return join(folder, 'node_modules/keyscope');
}

test(
  'the packed tarball installs, type-checks and serves a guarded query',
  { timeout: 600_000 },
  async () => {
    const installed = await installAndUse(await pack());
    expect(readdirSync(join(installed, 'dist/console'))).not.toEqual([]);
  },
);

test.skipIf(!existsSync('.git'))(
  'the last commit installs from a git URL',
  { timeout: 900_000 },
  async () => {
    await installAndUse(`git+${pathToFileURL(resolve('.'))}`);
  },
);

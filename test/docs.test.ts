import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import express from 'express';
import { fastify } from 'fastify';
import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { eventTypes } from '../src/activity/event-types.js';
import { refusalStatus } from '../src/errors.js';
import { parseOptions } from '../src/options.js';
import { readSettings } from '../src/server/settings.js';
import { startChild } from './support/child.js';
import { openApi } from './support/library.js';
import { startServer } from './support/program.js';
import {
  canStartServers,
  startRedisCluster,
  startRedisSentinel,
  temporaryFolder,
} from './support/servers.js';
import { eventually, startReceiver } from './webhooks/receiver.js';

const pages = [
  'README.md',
  ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const read = (page) => readFileSync(page, 'utf8');
const blocksOf = (page) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, text]) => ({ page, language, text }));

/** These pages have tests of their own. Every block of the others must be taken by a test here. */
const testedElsewhere = [
  'docs/cli.md',
  'docs/directives.md',
  'docs/import.md',
  'docs/servers.md',
  'docs/tutorial.md',
];
const untaken = new Set(pages.filter((page) => !testedElsewhere.includes(page)).flatMap(blocksOf));

function take(page, language, words = '') {
  const taken = [...untaken].filter(
    (block) => block.page === page && block.language === language && block.text.includes(words),
  );
  if (taken.length === 0) throw new Error(`${page} has no ${language} block with "${words}".`);
  for (const block of taken) untaken.delete(block);
  return taken.map(({ text }) => text);
}

/** A user's project, with Keyscope and this checkout's packages installed. */
const project = temporaryFolder();
mkdirSync(join(project, 'node_modules'));
symlinkSync(resolve('.'), join(project, 'node_modules/keyscope'));
for (const name of readdirSync('node_modules'))
  symlinkSync(resolve('node_modules', name), join(project, 'node_modules', name));

let saved = 0;
function save(text) {
  const file = join(project, `example-${saved++}.mjs`);
  writeFileSync(file, text);
  return file;
}

const interpreters = {
  sh: (text) => ['sh', ['-ec', text]],
  python: (text) => ['python3', ['-c', text]],
  js: (text) => [process.execPath, [save(text)]],
};
async function run(language, text, env, cwd = temporaryFolder()) {
  const options = { cwd, env: { ...process.env, no_proxy: '127.0.0.1', ...env } };
  return (await promisify(execFile)(...interpreters[language](text), options)).stdout;
}

async function serve(options) {
  const server = await startServer(options);
  onTestFinished(() => server.kill());
  return server;
}

describe('against the shop that `npm start` serves', () => {
  const [commands] = take('README.md', 'sh', 'npm start');
  let shop, url, rootKey, env;
  const post = async (query, key = rootKey) =>
    (
      await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json', 'x-api-key': key },
        body: JSON.stringify({ query }),
      })
    ).json();

  beforeAll(async () => {
    // The other command is the one that runs this test.
    expect(commands.replace(/ *#.*/g, '')).toBe('npm start\nnpm test\n');
    shop = startChild('sh', ['-c', JSON.parse(read('package.json')).scripts.start], {
      env: {
        PATH: process.env.PATH,
        HOME: process.env.HOME,
        PORT: '0',
        KEYSCOPE_DATA_DIR: temporaryFolder(),
      },
    });
    [, url, rootKey] = await shop.printed(/serving (\S+).*Root key: (\S+)/s);
    const create =
      'mutation { createApiKey(input: { name: "Docs", scopes: ["orders:read"] }) { key signingSecret apiKey { id } } }';
    const { key, signingSecret, apiKey } = (await post(create)).data.createApiKey;
    env = { KEYSCOPE_URL: url, KEYSCOPE_KEY: key, KEYSCOPE_SIGNING_SECRET: signingSecret, KEY_ID: apiKey.id };
  }, 300_000);
  afterAll(() => shop.stop());

  const [firstRequest] = take('README.md', 'sh', 'curl');
  test("the README's first request makes a key for order 1 alone", async () => {
    const output = await run('sh', firstRequest.replace('http://127.0.0.1:4000/graphql', url), {
      KEYSCOPE_KEY: rootKey,
    });
    const { data } = await post(
      '{ a: order(id: 1) { id } b: order(id: 2) { id } }',
      JSON.parse(output).data.createApiKey.key,
    );
    expect(data).toEqual({ a: { id: '1' }, b: null });
  });

  test.each(
    ['sh', 'js', 'python'].flatMap((language) =>
      take('docs/calling.md', language).map((text) => [language, text]),
    ),
  )('calling the API from %s works (%#)', async (language, text) => {
    const output = await run(language, text, env);
    expect(output).toContain('currentApiKey');
    expect(output).not.toContain('errors');
  });

  test.each([...take('docs/calling.md', 'graphql'), ...take('docs/keys.md', 'graphql')])(
    'operation %# runs',
    async (query) => {
      expect(await post(query)).toEqual({ data: expect.any(Object) });
    },
  );

  const [patterns] = take('docs/keys.md', 'regexp');
  test("the scanners' patterns find a key and a signing secret", () => {
    const text = `a="${env.KEYSCOPE_KEY}" b=${env.KEYSCOPE_SIGNING_SECRET};`;
    expect(
      patterns
        .trim()
        .split('\n')
        .map((pattern) => text.match(pattern)[0]),
    ).toEqual([env.KEYSCOPE_KEY, env.KEYSCOPE_SIGNING_SECRET]);
  });
});

const [guardedSchema] = take('README.md', 'graphql');
test("the README's schema guards what it says", async () => {
  const cancelled = [];
  const order = (_, { id }) => ({ id, ownerId: id === '1' ? 'ann' : 'bob', marginCents: 5 });
  const cancel = (_, args) => (cancelled.push(args.id), order(_, args));
  const resolvers = { Query: { products: () => ['a'], order }, Mutation: { cancel } };
  const { send, issue } = await openApi({ typeDefs: guardedSchema, resolvers, strict: true });
  const { key } = await issue({ ownerId: 'ann', scopes: ['orders:*'] });
  expect((await send('{ products }')).data).toEqual({ products: ['a'] });
  expect((await send('{ order(id: 1) { id marginCents } }', { key })).data).toEqual({
    order: { id: '1', marginCents: null },
  });
  await send('mutation { a: cancel(id: 1) { id } b: cancel(id: 2) { id } }', { key });
  expect(cancelled).toEqual(['1']);
});

describe('docs/embedding.md', () => {
  const [schema, subscriptions, routes, lifecycle, config] = take('docs/embedding.md', 'js');
  const [{ text: server }] = blocksOf('docs/servers.md');

  test('the schema and the configuration are served', async () => {
    const env = { MONITOR_KEY: 'a-key-for-the-monitor', LEGACY_KEY: 'a-legacy-key' };
    const { request, rootKey } = await serve({ schema: save(schema), config: save(config), env });
    expect(
      (await request('{ greeting }', { key: rootKey, headers: { 'user-agent': 'curl' } })).body.data.greeting,
    ).toBe('Hello Root key, on curl');
    const idOf = async (key) =>
      (await request('{ currentApiKey { id } }', { key })).body.data.currentApiKey.id;
    expect([await idOf(env.MONITOR_KEY), await idOf(env.LEGACY_KEY)]).toEqual([
      'static:monitor',
      'external:7',
    ]);
    expect((await request('{ greeting }')).headers.get('link')).toContain('help');
  });

  test('the Apollo server answers', async () => {
    const child = startChild(process.execPath, [save(server)], {
      env: { PORT: '0' },
      cwd: temporaryFolder(),
    });
    onTestFinished(() => child.kill());
    const [, url, key] = await child.printed(/(http\S+) (\S+)\n/);
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'x-api-key': key },
      body: '{"query":"{ orders { id } }"}',
    });
    expect(await response.json()).toEqual({ data: { orders: [{ id: '1' }, { id: '2' }] } });
  });

  async function listen(handler) {
    const http = createServer(handler).listen(0, '127.0.0.1');
    await once(http, 'listening');
    onTestFinished(() => http.close().closeAllConnections());
    return [http, `127.0.0.1:${http.address().port}`];
  }

  test('a subscription is served', async () => {
    const tick = {
      subscribe: async function* () {
        yield { tick: 1 };
      },
    };
    const api = await openApi({
      typeDefs: 'type Query { a: Int } type Subscription { tick: Int @auth }',
      resolvers: { Subscription: { tick } },
    });
    const [http, address] = await listen();
    const served = (await import(save(subscriptions))).serveSubscriptions(http, api.keyscope, api.schema);
    const client = createClient({
      url: `ws://${address}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: { apiKey: await api.keyWith() },
    });
    expect((await client.iterate({ query: 'subscription { tick }' }).next()).value).toEqual({
      data: { tick: 1 },
    });
    await client.dispose();
    await served.dispose();
  });

  test('the routes are guarded', async () => {
    const { keyscope, keyWith } = await openApi();
    const { addToExpress, addToFastify, nextRoute } = await import(save(routes));
    const [expressApp, fastifyApp] = [express(), fastify()];
    addToExpress(expressApp, keyscope);
    addToFastify(fastifyApp, keyscope);
    await fastifyApp.ready();
    for (const [scope, status] of [
      ['orders:read', 200],
      ['other', 403],
    ]) {
      const init = { headers: { 'x-api-key': await keyWith(scope) } };
      for (const handler of [expressApp, fastifyApp.routing])
        expect((await fetch(`http://${(await listen(handler))[1]}/orders`, init)).status).toBe(status);
      expect((await nextRoute(keyscope)(new Request('http://127.0.0.1/', init))).status).toBe(status);
    }
  });

  test('the lifecycle prints what its comments say', async () => {
    expect(await run('js', lifecycle)).toBe('VALID\ncontract ended\nREVOKED_API_KEY\n');
  });
});

describe('docs/customers.md', () => {
  const [config, settings] = take('docs/customers.md', 'js');
  const [ownOwner] = take('docs/customers.md', 'graphql');
  const sessions =
    "export const findSession = (cookie) => cookie === 's=1' && { id: 'u1', companyId: 'acme' };";
  writeFileSync(join(project, 'sessions.mjs'), sessions);

  test('a user of `keyscope serve` is on the default plan', async () => {
    const { request } = await serve({ config: save(config) });
    const { body } = await request(ownOwner, { headers: { cookie: 's=1' } });
    expect(body.data.apiKeyOwner).toEqual({
      plan: 'free',
      activeKeys: 0,
      remainingCalls: 60,
      credits: null,
      usage: [],
    });
    expect((await request(ownOwner)).status).toBe(401);
  });

  test('a key is made, upgraded and revoked', async () => {
    const options = (await import(save(config))).default;
    const { createKeyFor, offboard, upgrade } = await import(save(settings));
    const { keyscope } = await openApi(options);
    const user = await options.identify({}, { header: () => 's=1' });
    await expect(createKeyFor(keyscope, user, { name: 'a', scopes: ['*'] })).rejects.toThrow('goes beyond');
    const key = await createKeyFor(keyscope, user, { name: 'a', scopes: ['orders:write'] });
    const write = async () => (await keyscope.verify(key, { scopes: ['orders:write'] })).code;

    expect(await write()).toBe('FORBIDDEN');
    await upgrade(keyscope, 'acme');
    expect(await write()).toBe('VALID');
    const colleagues = await keyscope.keys.as({ ...user, id: 'u2' }).create({ name: 'b' });
    const rotated = await keyscope.keys.as(user).rotate(colleagues.apiKey.id);
    await offboard(keyscope, user);
    expect(await write()).toBe('REVOKED_API_KEY');
    expect((await keyscope.verify(rotated.key)).code).toBe('REVOKED_API_KEY');
  });
});

describe('docs/operations.md', () => {
  const [cluster, sentinel] = take('docs/operations.md', 'js');
  const [backup] = take('docs/operations.md', 'sh');
  const pointedAt = (text, nodes) => save(text.replace(/\[\{ host: .*?\}\]/, JSON.stringify(nodes)));

  test.skipIf(!canStartServers)(
    'the Cluster and Sentinel configurations connect',
    { timeout: 180_000 },
    async () => {
      const [nodes, watched] = await Promise.all([startRedisCluster(), startRedisSentinel()]);
      onTestFinished(() => Promise.all([nodes.stop(), watched.stop()]));
      for (const config of [
        pointedAt(cluster, nodes.nodes),
        pointedAt(sentinel.replace("'main'", `'${watched.name}'`), watched.sentinels),
      ]) {
        expect(await (await fetch(`${(await serve({ config })).origin}/readyz`)).json()).toMatchObject({
          redis: 'up',
        });
      }
    },
  );

  test('a backup of the embedded store serves its keys', async () => {
    const cwd = temporaryFolder();
    const first = await serve({ env: { KEYSCOPE_DATA_DIR: join(cwd, '.keyscope') } });
    await first.stop();
    await run('sh', backup, {}, cwd);
    const restored = await serve({ env: { KEYSCOPE_DATA_DIR: join(cwd, 'keyscope-backup') } });
    expect(
      (await restored.request('mutation { createApiToken { token } }', { key: first.rootKey })).body.errors,
    ).toBeUndefined();
  });
});

describe('docs/monitoring.md', () => {
  const [webhooks, reader, scraper] = take('docs/monitoring.md', 'js');

  test("a webhook passes the receiver's check", async () => {
    const receiver = await startReceiver();
    const env = { HOOK_URL: receiver.options.url, HOOK_SECRET: receiver.options.secret };
    await serve({ config: save(webhooks), env });
    await eventually(receiver.types).toEqual(['key.created']);
    vi.stubEnv('HOOK_SECRET', env.HOOK_SECRET);
    onTestFinished(() => void vi.unstubAllEnvs());
    const [{ body, headers, data }] = receiver.taken;
    expect((await import(save(reader))).readEvent(body, headers)).toBe(`key.created ${data.keyId}`);
  });

  test("the scraper's key reads the metrics", async () => {
    const env = { METRICS_KEY: 'a-key-for-the-scraper' };
    const { origin } = await serve({ config: save(scraper), env });
    expect((await fetch(`${origin}/metrics`, { headers: { 'x-api-key': env.METRICS_KEY } })).status).toBe(
      200,
    );
  });
});

const [costConfig] = take('docs/cost.md', 'js');
const [books, costlyQuery] = take('docs/cost.md', 'graphql');
test('the query of docs/cost.md costs what the page says', async () => {
  const schema = save(`export const typeDefs = ${JSON.stringify(books)}; export const resolvers = {};`);
  const { request, rootKey } = await serve({ schema, config: save(costConfig) });
  expect((await request(costlyQuery, { key: rootKey })).body.extensions.cost.estimated).toBe(65);
});

const [threeLines] = take('README.md', 'js');
test("the README's three lines guard a server", async () => {
  const program = `
    import { ApolloServer } from '@apollo/server';
    import * as standalone from '@apollo/server/standalone';
    import { buildSchema } from 'graphql';
    import { createKeyscope, directiveTypeDefs } from 'keyscope';
    const schema = buildSchema(directiveTypeDefs + 'type Query { a: Int @auth }');
    const listen = { host: '127.0.0.1', port: 0 };
    let url;
    const startStandaloneServer = async (server, options) =>
      ({ url } = await standalone.startStandaloneServer(server, { ...options, listen }));
    ${threeLines}
    for (const key of ['', (await keyscope.createRootKey()).key]) {
      const headers = { 'content-type': 'application/json', ...(key && { 'x-api-key': key }) };
      console.log((await fetch(url, { method: 'POST', headers, body: '{"query":"{ a }"}' })).status);
    }
    await Promise.all([server.stop(), keyscope.close()]);`;
  expect(await run('js', program)).toBe('401\n200\n');
});

test('the manual stays short enough to finish', () => {
  expect(pages.map(read).join(' ').split(/\s+/).length).toBeLessThan(17_000);
});

test('every example is run', () => {
  expect([...untaken]).toEqual([]);
});

test('the reference names every option, refusal and type of event', async () => {
  const options = [...Object.keys(parseOptions({})), ...Object.keys((await readSettings({}, {})).server)];
  expect(options.filter((name) => !read('docs/reference.md').includes(`\`${name}\``))).toEqual([]);
  expect(Object.keys(refusalStatus).filter((code) => !read('docs/reference.md').includes(code))).toEqual([]);
  expect(eventTypes.filter((type) => !read('docs/reference.md').includes(`\`${type}\``))).toEqual([]);
});

test('every link between pages leads somewhere', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

import { gzipSync } from 'node:zlib';
import { createKeyscope } from 'keyscope';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startServer } from '../support/program.js';
import { chromiumPath, temporaryFolder } from '../support/servers.js';
import { eventually, runShell, shop, useBrowser } from './browser.js';

const dayMs = 86_400_000;
const rootKey = 'a-root-key-from-the-configuration';
const keys = {};
let server;

/** Keys with a past, written by the library before the server opens the store. */
async function seed(dataDir) {
  let daysAgo = 100;
  const keyscope = await createKeyscope({ dataDir, now: () => Date.now() - daysAgo * dayMs });
  const create = async (name, settings) =>
    (keys[name] = (await keyscope.keys.create({ name, ...settings })).key);
  await create('Old', { ownerId: 'shop-1' });
  daysAgo = 40;
  await create('Idle', { environment: 'test' });
  daysAgo = 1;
  await create('Ending', { scopes: ['orders:read'], expiresAt: new Date(Date.now() + 5 * dayMs) });
  for (let index = 0; index < 55; index++) await create(`Bulk ${index}`);
  for (const [name, key] of Object.entries(keys)) if (name !== 'Idle') await keyscope.verify(key);
  await keyscope.close();
}

async function startOwnServer(config) {
  const own = await startServer({ config });
  onTestFinished(() => own.stop());
  return own;
}

beforeAll(async () => {
  const dataDir = temporaryFolder();
  await seed(dataDir);
  server = await startServer({
    schema: shop,
    config: { management: '/admin/keys', sources: [{ query: 'key' }, { scheme: 'Token' }] },
    env: { KEYSCOPE_DATA_DIR: dataDir, KEYSCOPE_ROOT_KEY: rootKey },
  });
});
afterAll(() => server?.stop());

describe("the console's files", () => {
  const get = (path, options) => fetch(server.origin + path, options);

  it('weigh under 100 kB gzipped, without the explorer', async () => {
    const html = await (await get('/console')).text();
    const paths = [...html.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, path]) => `/${path}`);
    expect(paths).toContain('/console/app.js');
    let bytes = 0;
    for (const path of ['/console', ...paths]) {
      const response = await get(path);
      expect([response.status, response.headers.get('content-encoding')]).toEqual([200, 'gzip']);
      bytes += gzipSync(await response.text()).length;
    }
    expect(bytes).toBeLessThan(100_000);
  });

  it('have a strict policy, which only the sandboxed explorer loosens, and only for styles', async () => {
    const policyOf = async (path) => (await get(path)).headers.get('content-security-policy').split('; ');
    const [page, explorer] = [await policyOf('/console'), await policyOf('/console/explorer.html')];
    expect(page).toEqual(expect.arrayContaining(["default-src 'none'", "frame-ancestors 'none'"]));
    expect(page.join()).not.toMatch(/unsafe|\*|data:|https?:/);
    expect(explorer).toEqual(expect.arrayContaining(["default-src 'none'", 'sandbox allow-scripts']));
    expect(explorer.filter((rule) => /unsafe|connect/.test(rule))).toEqual([
      "style-src 'self' 'unsafe-inline'",
    ]);
  });

  it('are revalidated, and sent plain to a client that refuses gzip', async () => {
    const plain = await get('/console/app.css', { headers: { 'accept-encoding': 'gzip;q=0' } });
    expect(plain.headers.get('content-encoding')).toBeNull();
    const again = await get('/console/app.css', { headers: { 'if-none-match': plain.headers.get('etag') } });
    expect(again.status).toBe(304);
  });

  it('include the licences of what is bundled, and nothing else is served', async () => {
    const licences = await (await get('/console/licences.txt')).text();
    for (const name of ['preact', 'graphiql', 'react', 'codemirror'])
      expect(licences).toMatch(new RegExp(String.raw`^${name} \S+ \(MIT\)[^]{0,200}Copyright`, 'm'));
    expect((await get('/console/..%2Findex.js')).status).toBe(404);
    expect((await get('/console/')).url).toBe(`${server.origin}/console`);
  });

  it('are not served when the console is turned off', async () => {
    const { origin, stdout } = await startOwnServer({ console: false });
    for (const path of ['/console', '/console/app.js']) expect((await fetch(origin + path)).status).toBe(404);
    expect(stdout()).not.toContain('/console');
  });
});

describe.skipIf(!chromiumPath)('the console, with its own management path and key scheme', () => {
  const open = useBrowser();

  it('pages, searches, filters and marks keys', async () => {
    const { page, field, button, listed, sees, follow } = await open(server, rootKey);
    await button('Load more').click();
    await eventually(async () => new Set(await listed()).size).toBe(58);
    expect(await page.locator('.badge.warning').allTextContents()).toEqual([
      'Expires in 5 days',
      'Unused for 40 days',
      'Not rotated for 100 days',
    ]);
    for (const [view, name] of Object.entries({
      'Expiring soon': 'Ending',
      Unused: 'Idle',
      'Rotation due': 'Old',
    })) {
      await field(view).check();
      await eventually(listed).toEqual([name]);
    }
    await field('Revoked').check();
    await sees('No keys match');
    await button('Clear filters').click();
    for (const [label, text, name] of [
      ['Filter by owner', 'shop-1', 'Old'],
      ['Filter by scope', 'orders:read', 'Ending'],
      ['Filter by environment', 'test', 'Idle'],
    ]) {
      await field(label).fill(text);
      await eventually(listed).toEqual([name]);
      await field(label).clear();
    }

    const bodies = [];
    page.on('request', (request) => bodies.push(request.postData()));
    await field('Search keys').fill(keys['Bulk 7']);
    await eventually(listed).toEqual(['Bulk 7']);
    expect(bodies.join()).not.toContain(keys['Bulk 7']);
    await follow('Bulk 7');
    await page.goBack();
    await eventually(listed).toEqual(['Bulk 7']);
  });

  it('shows a key from the configuration without offering to change it', async () => {
    const { page, sees } = await open(server, rootKey);
    await page.getByTitle('The key you signed in with').click();
    await sees("This key comes from the server's configuration.");
    expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
  });

  it('explores both endpoints, and sends a key typed into the headers in place of its own', async () => {
    const { page, field, sees } = await open(server, rootKey, { path: '#/explorer' });
    const frame = page.frameLocator('iframe');
    const result = frame.getByRole('region', { name: 'Result Window' });
    const execute = () => frame.getByRole('button', { name: /Execute query/ }).click();
    await page.locator('.frame.ready').waitFor();
    await execute();
    await sees('"Query"', result);
    await field('Management').check();
    await sees('currentApiKey', frame);
    await frame.getByRole('button', { name: 'Headers' }).click();
    await frame.locator('.graphiql-editor-tool .CodeMirror:visible').last().click();
    await page.keyboard.insertText(JSON.stringify({ authorization: `Token ${keys.Ending}` }));
    await execute();
    await sees('"Ending"', result);
  });

  it('sends the key in every header where the server demands that, in its curl line too', async () => {
    const own = await startOwnServer({
      sources: [{ header: "X-It's" }, { scheme: 'Bearer' }],
      requireAllSources: true,
    });
    const { button, field, confirm, shown } = await open(own, own.rootKey);
    await button('Create key').click();
    await field('Name').fill('Twice');
    await confirm('Create key');
    expect((await runShell(await shown('Try it'))).data.currentApiKey.name).toBe('Twice');
  });

  it('says so when the server reads keys from no header', async () => {
    const { sees, button } = await open(await startOwnServer({ sources: [{ query: 'key' }] }));
    await sees('This server reads keys from no header');
    expect(await button('Sign in').count()).toBe(0);
  });
});

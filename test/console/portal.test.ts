import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { fastify } from 'fastify';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startChild } from '../support/child.js';

import { chromiumPath, temporaryFolder } from '../support/servers.js';
import { eventually, useBrowser } from './browser.js';

/** The built library, which has the console's files beside it. */
async function openKeyscope() {
  const { createKeyscope } = await import('../../dist/index.js');
  const keyscope = await createKeyscope({ dataDir: temporaryFolder() });
  onTestFinished(() => keyscope.close());
  return keyscope;
}

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe('keyscope.console', () => {
  const hosts = {
    'a plain server': (handler) => handler,
    Express: (handler) => express().use(handler),
    'Express, mounted at its path': (handler) => express().use('/app/keys', handler),
    async Fastify(handler) {
      const app = fastify();
      app.get('/app/keys*', (request, reply) => void handler(request.raw, reply.hijack().raw));
      await app.ready();
      return app.routing;
    },
  };

  it.each(Object.keys(hosts))('serves its page and files from %s, and nothing else', async (host) => {
    const keyscope = await openKeyscope();
    const origin = await listen(await hosts[host](keyscope.console({ path: '/app/keys', endpoint: '/api' })));

    const page = await fetch(`${origin}/app/keys/?from=mail`);
    const html = await page.text();

    expect([page.url, page.headers.get('content-security-policy')]).toEqual([
      `${origin}/app/keys`,
      expect.stringContaining("frame-ancestors 'none'"),
    ]);
    const links = [...html.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, link]) => new URL(link, page.url));
    expect(await Promise.all(links.map(async (link) => (await fetch(link)).status))).toEqual([200, 200, 200]);
    const { managementPath } = JSON.parse(/id="settings">(.*?)</.exec(html)[1]);
    expect(new URL(managementPath, page.url).href).toBe(`${origin}/api`);
    for (const path of ['/app/keys/..%2Findex.js', '/app/keysx', '/other'])
      expect((await fetch(origin + path)).status).toBe(404);
    expect((await fetch(page.url, { method: 'POST' })).status).toBe(404);
  });

  it.each([
    [{ path: '/portal/' }, 'path: must be a path such as /portal'],
    [{ path: '/"><script>' }, 'path: must be a path'],
    [{ endpoint: 'https://other.example/graphql' }, 'endpoint: must be a path on the same site'],
    [{ endpoint: '//other.example' }, 'endpoint: must be a path on the same site'],
    [{ appUrl: 'javascript:alert(1)' }, 'appUrl: must be a path'],
  ])('refuses %j', async (options, message) => {
    const keyscope = await openKeyscope();

    expect(() => keyscope.console(options)).toThrow(message);
  });
});

describe.skipIf(!chromiumPath)('the SaaS example', () => {
  const open = useBrowser();

  it('lets a user sign in, make a key, use it up, upgrade and sign out', { timeout: 120_000 }, async () => {
    const app = startChild(process.execPath, ['--import', 'tsx', 'examples/saas/server.ts'], {
      env: {
        ...process.env,
        PORT: '0',
        KEYSCOPE_DATA_DIR: temporaryFolder(),
        TSX_TSCONFIG_PATH: 'examples/tsconfig.json',
      },
    });
    onTestFinished(() => app.stop());
    const [, origin, password] = await app.printed(/Open (\S+) .* password (\S+)\n/);
    const tab = await open({ origin }, null, { at: '/portal', hasSession: true });
    const { page, button, field, follow, sees, card, confirm, shown, dialog, listed } = tab;
    const use = async (key) => {
      const response = await fetch(`${origin}/graphql`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', 'x-api-key': key },
        body: JSON.stringify({ query: '{ reports { title forecast } }' }),
      });
      return response.ok ? (await response.json()).data.reports : response.status;
    };
    const plan = () => card('Your plan').locator('dd').allTextContents();

    await follow('Sign in with your account');
    await field('Login').fill('harbour-dev');
    await field('Password').fill(password);
    await button('Sign in').click();
    await follow('Manage API keys');
    await eventually(plan).toEqual(['free', '0 of 2', '5']);

    await button('Create key').click();
    await field('Name').fill('<b>Nightly</b>');
    await field('reports:*').check();
    await field('billing').check();
    await sees('The free plan does not include all of reports:*, billing.', dialog);
    expect(await dialog.getByText('Limits', { exact: true }).count()).toBe(0);
    await confirm('Create key');
    const key = await shown('API key');
    await dialog.locator('footer button').last().click();

    const title = 'Harbour, first quarter';
    for (let call = 0; call < 4; call++) expect(await use(key)).toEqual([{ title, forecast: null }]);
    const upgradeByKey = await fetch(`${origin}/upgrade`, { method: 'POST', headers: { 'x-api-key': key } });
    expect([upgradeByKey.status, await use(key)]).toEqual([403, 429]);
    await button('Refresh').click();
    await eventually(plan).toEqual(['free', '1 of 2', '0']);
    await follow('Keys');
    await eventually(listed).toEqual(['<b>Nightly</b>']);

    await follow('Back to the app');
    await button('Upgrade to pro').click();
    await sees('on the pro plan');
    expect(await use(key)).toEqual([{ title, forecast: 'Up 4%' }]);
    await follow('Manage API keys');
    await eventually(plan).toEqual(['pro', '1', '994', '99,999']);
    await follow('<b>Nightly</b>');
    await sees('harbour-dev', card('Details'));
    await follow('Plan');
    await sees('1,000 requests per 10 minutes', card('Plan'));
    expect(await button('Edit').count()).toBe(0);
    await follow('Explorer');
    await page.locator('.frame.ready').waitFor();
    await page
      .frameLocator('iframe')
      .getByRole('button', { name: /Execute query/ })
      .click();
    await sees('"harbour-dev"', page.frameLocator('iframe').getByRole('region', { name: 'Result Window' }));

    const other = await page.context().newPage();
    await other.goto(origin);
    await other.getByRole('button', { name: 'Sign out' }).click();
    await other.getByLabel('Password').waitFor();
    await follow('Keys');
    await sees('Your session has ended.');
    expect(await page.getByText('Nightly').count()).toBe(0);
    expect(await use(key)).toHaveLength(1);
  });
});

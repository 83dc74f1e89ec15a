import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startServer } from '../support/program.js';
import { chromiumPath } from '../support/servers.js';
import { eventually, issue, outcomeOf, readKey, runShell, shop, useBrowser } from './browser.js';

describe.skipIf(!chromiumPath)("an operator's console", () => {
  const open = useBrowser();
  let server;
  beforeAll(async () => {
    server = await startServer({ schema: shop });
  });
  afterAll(() => server?.stop());

  const openKey = (id, key = server.rootKey, options = {}) =>
    open(server, key, { path: `#/keys?id=${id}`, ...options });

  it('creates a key that works, shows its usage, and revokes it', async () => {
    const { page, dialog, button, field, confirm, shown, follow, card, sees } = await open(
      server,
      server.rootKey,
      {
        permissions: ['clipboard-read', 'clipboard-write'],
      },
    );
    await button('Create key').click();
    await field('Name').fill('Storefront');
    await sees('Query.order, Query.orders', dialog);
    await field('orders:read').check();
    await field('analytics:read').check();
    await confirm('Create key');

    const key = await shown('API key');
    await button('Copy').first().click();
    await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe(key);
    expect((await runShell(await shown('Try it'))).data.currentApiKey).toEqual({
      name: 'Storefront',
      scopes: ['orders:read', 'analytics:read'],
    });
    await page.keyboard.press('Escape');
    await page.keyboard.press('Escape');
    await confirm('I have saved it');
    await dialog.waitFor({ state: 'detached' });
    expect(await page.content()).not.toContain(key);

    expect(await outcomeOf(server, key)).toBe('OK');
    await server.request('{ invoices { id } }', { key });
    await follow('Storefront');
    await eventually(() => card('Usage').getByRole('definition').allTextContents()).toEqual(['2', '1', '0']);
    expect(await card('Usage').locator('.bar').count()).toBe(24);
    await field('30 days').check();
    await eventually(() => card('Usage').locator('.bar').count()).toBe(30);
    expect(await card('Usage').locator('.bar .denied').count()).toBe(1);
    expect(await card('Access').locator('.unused .chip').allTextContents()).toEqual(['analytics:read']);
    await sees('1,000 requests per minute', card('Limits'));
    await sees('FORBIDDEN on Query.invoices', card('Events'));

    await button('Review and remove').click();
    await confirm('Save changes');
    await sees('None: each scope was needed');

    await button('Revoke').click();
    await field('Reason').fill('Leaked in a log');
    await confirm('Revoke key');
    await sees('Leaked in a log', card('Events'));
    expect(await outcomeOf(server, key)).toBe('REVOKED_API_KEY');

    await button('Delete').click();
    await confirm('Delete key');
    await sees('Key deleted');
    expect(await outcomeOf(server, key)).toBe('INVALID_API_KEY');
  });

  it('sends only what was edited, and shows a refusal at its field', async () => {
    const { id, key } = await issue(server, {
      name: 'Metered',
      scopes: ['orders:read'],
      credits: { remaining: 10 },
    });
    const { page, dialog, button, field, confirm, sees, card } = await openKey(id);
    await button('Edit').click();
    await outcomeOf(server, key);
    await dialog.getByText('Restrictions').click();
    await field('Addresses').fill('127.0.0.1\nnowhere');
    await dialog.getByText('Restrictions').click();
    await confirm('Save changes');
    await sees('Entry 2: must be an IP address', dialog);
    expect(await field('Addresses').getAttribute('aria-invalid')).toBe('true');

    await field('Addresses').fill('127.0.0.1');
    const sent = page.waitForRequest((request) => request.postData()?.includes('updateApiKey'));
    await confirm('Save changes');
    expect((await sent).postDataJSON().variables.input).toEqual({ allowedIps: ['127.0.0.1'] });
    await sees('9 left', card('Limits'));

    await button('Adjust credits').click();
    await field('Credits').fill('1,000');
    await confirm('Add credits');
    await sees('1,009 left', card('Limits'));
  });

  it('stores every setting of the form, and reads expiry in the local time zone', async () => {
    const { dialog, button, field, confirm, shown, sees } = await open(server, server.rootKey, {
      timezoneId: 'Asia/Tokyo',
    });
    await button('Create key').click();
    await confirm('Create key');
    await sees('Give the key a name.');
    await field('Name').fill('Partner');
    await field('Owner').fill('partner-1');
    await field('Environment').fill('test');
    await field('Find a scope').fill('reports:export');
    await button('Add reports:export').click();
    await field('Expires').selectOption('On a date');
    await field('Expiry date and time').fill('2099-01-02T09:00');
    for (const section of await dialog.locator('summary').all()) await section.click();
    await field('Root fields').fill('Query.*');
    await button('Add a resource type').click();
    await field('Resource type').fill('order');
    await field('Resource ids').fill('1\na,b');
    await dialog.getByRole('radiogroup', { name: 'Rate limits' }).getByLabel('Custom').check();
    await field('Requests').fill('50');
    await field('Unit of the window').selectOption('hour');
    await field('Meter this key').check();
    await field('Balance').fill('5');
    await field('Refill').selectOption('DAY');
    await field('Refill amount').fill('20');
    await field('Metadata').fill('{plan}');
    await confirm('Create key');
    await sees('Enter a JSON object');
    await field('Metadata').fill('{"plan": "pro"}');
    await confirm('Create key');

    const fields = `ownerId environment scopes expiresAt allowedFields resources { type ids } metadata
        rateLimits { limit windowSeconds } credits { remaining refillAmount refillInterval }`;
    expect(await readKey(server, (await shown('API key')).split('_')[3], fields)).toEqual({
      ownerId: 'partner-1',
      environment: 'test',
      scopes: ['reports:export'],
      expiresAt: '2099-01-02T00:00:00.000Z',
      allowedFields: ['Query.*'],
      resources: [{ type: 'order', ids: ['1', 'a,b'] }],
      metadata: { plan: 'pro' },
      rateLimits: [{ limit: 50, windowSeconds: 3600 }],
      credits: { remaining: 5, refillAmount: 20, refillInterval: 'DAY' },
    });
  });

  it('rotates with grace, disables and enables, and audits each', async () => {
    const { id, key } = await issue(server, { name: 'Rotating', scopes: ['orders:read'] });
    const { button, field, confirm, shown, sees, follow, page } = await openKey(id);
    await button('Rotate').click();
    await field('Grace period').selectOption('Works for 1 hour more');
    await confirm('Rotate key');
    const next = await shown('API key');
    await confirm('I have saved it');
    expect([await outcomeOf(server, key), await outcomeOf(server, next)]).toEqual(['OK', 'OK']);

    await button('Disable').click();
    await confirm('Disable key');
    await button('Enable').click();
    expect(await outcomeOf(server, next)).toBe('DISABLED_API_KEY');
    await confirm('Enable key');
    await sees('Key enabled');
    expect(await outcomeOf(server, next)).toBe('OK');

    await follow('Open in the audit trail');
    await field('Kind of event').selectOption('Key rotated');
    await eventually(() => page.locator('.events summary').allTextContents()).toEqual([
      expect.stringMatching(/Key rotated.*Rotating.*1 hour of grace/),
    ]);
  });

  it('pauses and resumes all access', async () => {
    const { button, confirm, sees } = await open(server, server.rootKey);
    await button('Pause access').click();
    await confirm('Pause access');
    await sees('API access is paused.');
    expect(await outcomeOf(server, server.rootKey)).toBe('ACCESS_PAUSED');
    await button('Resume access').click();
    await confirm('Resume access');
    await sees('Access resumed');
    expect(await outcomeOf(server, server.rootKey)).toBe('OK');
  });

  it('shows names, metadata and user agents as text, even at the width of a phone', async () => {
    const markup = '<img src=x onerror=alert(1)><script>alert(2)</script>';
    const name = `${markup}${'W'.repeat(150)}`;
    const { id, key } = await issue(server, {
      name,
      ownerId: name,
      metadata: { [markup]: markup },
      resources: [{ type: markup, ids: [name] }],
    });
    await server.request('{ orders { id } }', { key, headers: { 'user-agent': markup } });
    const { page, card, sees, follow } = await openKey(id, server.rootKey, {
      viewport: { width: 360, height: 700 },
    });
    const expectPlainAndNarrow = async () => {
      expect(await page.locator('main :is(img, script)').count()).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    };
    await card('Events').getByText('Request denied').click();
    await sees(markup, card('Events'));
    await sees(`"${markup}": "${markup}"`, card('Details'));
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(name);
    await expectPlainAndNarrow();
    for (const section of ['Keys', 'Audit']) {
      await follow(section);
      await sees(name, page.locator(section === 'Keys' ? 'table' : '.with-keys'));
      await expectPlainAndNarrow();
    }
  });

  it('works by keyboard alone', async () => {
    const { page, dialog, button, sees, listed } = await open(server);
    const focused = () =>
      page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    await eventually(() => page.evaluate(() => document.activeElement.type)).toBe('password');
    await page.keyboard.insertText(server.rootKey);
    await page.keyboard.press('Enter');
    await page.locator('table').waitFor();
    await page.keyboard.press('Tab');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await dialog.waitFor();
    await page.keyboard.press('Escape');
    await dialog.waitFor({ state: 'detached' });
    expect(await focused()).toBe('Create key');

    await page.keyboard.press('Enter');
    await dialog.waitFor();
    await page.keyboard.type('Typed');
    await page.keyboard.press('Enter');
    await sees('Save your new key');
    await button('I have saved it').press('Enter');
    await eventually(focused).toBe('Create key');
    await page.keyboard.press('/');
    await page.keyboard.type('typ');
    await eventually(listed).toEqual(['Typed']);
  });

  it('follows the colour scheme of the system until told otherwise', async () => {
    const { page, button } = await open(server, server.rootKey, { colorScheme: 'dark' });
    const isDark = () =>
      page.evaluate(() => parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 128);
    expect(await isDark()).toBe(true);
    await button('Switch to the light theme').click();
    await page.reload();
    expect(await isDark()).toBe(false);
  });

  it('says when the server cannot be reached, and recovers', async () => {
    const { page, button, sees, follow } = await open(server, server.rootKey, {
      path: '#/keys?id=unknown',
    });
    await sees('No such key');
    await page.context().setOffline(true);
    await follow('All keys');
    await sees('Could not load the keys');
    await page.context().setOffline(false);
    await button('Try again').click();
    await page.locator('table').waitFor();
  });
});

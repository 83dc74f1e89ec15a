import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startServer } from '../support/program.js';
import { chromiumPath } from '../support/servers.js';
import { eventually, issue, outcomeOf, readKey, runShell, shop, useBrowser } from './browser.js';

describe.skipIf(!chromiumPath)('the console', () => {
  const open = useBrowser();
  let server;
  beforeAll(async () => {
    server = await startServer({ schema: shop });
  });
  afterAll(() => server?.stop());

  const openKey = (id, key = server.rootKey, options = {}) =>
    open(server, key, { path: `#/keys?id=${id}`, ...options });

  describe('for a key with fewer rights', () => {
    it("is a portal to an owner's keys, whose children start within the owner's rights", async () => {
      const limits = {
        environment: 'test',
        expiresAt: '2099-01-01T10:20:30.400Z',
        allowedIps: ['127.0.0.0/8'],
        resources: [{ type: 'order', ids: ['1'] }],
      };
      const ownerId = 'shop-7';
      const owner = await issue(server, {
        name: 'Portal',
        ownerId,
        scopes: ['keys:*', 'orders:read'],
        ...limits,
      });
      await issue(server, { name: 'Sibling', ownerId });
      const { page, dialog, button, field, confirm, shown, listed, follow, sees } = await open(
        server,
        owner.key,
      );
      await eventually(listed).toEqual(['Sibling', 'Portal']);
      expect(await page.getByRole('navigation').getByRole('link').allTextContents()).toEqual([
        'Overview',
        'Keys',
        'Plan',
        'Explorer',
      ]);
      expect(await button('Pause access').count()).toBe(0);

      await button('Create key').click();
      await field('Name').fill('Child');
      await field('orders:read').check();
      const offered = await dialog
        .locator('.picker [type=checkbox]')
        .evaluateAll((all) => all.map((it) => it.ariaLabel));
      expect(offered).toEqual(['orders:read', 'keys:read']);
      expect(await dialog.textContent()).not.toMatch(/(?<!Key)Owner|Request rate/);
      await confirm('Create key');
      const child = await shown('API key');
      await confirm('I have saved it');
      expect(await outcomeOf(server, child)).toBe('OK');
      expect(
        await readKey(
          server,
          child.split('_')[3],
          'parentId environment expiresAt allowedIps resources { type ids }',
        ),
      ).toEqual({
        parentId: owner.id,
        ...limits,
      });

      await follow('Sibling');
      await sees('Read only: your key did not create it.');
      expect(await button('Revoke').count()).toBe(0);
      await follow('All keys');
      await follow('Child');
      await button('Revoke').click();
      await confirm('Revoke key');
      await sees('Key revoked');
      expect(await outcomeOf(server, child)).toBe('REVOKED_API_KEY');
    });

    it("lets a parent sign in, find the child that used up the family's limit, and revoke it", async () => {
      const parent = await issue(server, {
        name: 'Parent',
        ownerId: 'shop-8',
        scopes: ['keys:read', 'keys:write', 'audit:read', 'orders:read'],
        rateLimits: [{ limit: 2, windowSeconds: 86_400 }],
      });
      const child = await issue(
        { ...server, rootKey: parent.key },
        { name: 'Noisy', scopes: ['orders:read'] },
      );
      expect(await outcomeOf(server, child.key)).toBe('OK');
      expect(await outcomeOf(server, parent.key)).toBe('RATE_LIMITED');

      const { button, confirm, listed, follow, sees } = await open(server, parent.key);
      await eventually(listed).toEqual(['Noisy', 'Parent']);
      await follow('Noisy');
      await button('Revoke').click();
      await confirm('Revoke key');

      await sees('Key revoked');
      expect(await outcomeOf(server, child.key)).toBe('REVOKED_API_KEY');
    });

    it('shows a key with no management scope its own page, and signs it out once it is revoked', async () => {
      const { id, key } = await issue(server, {
        name: 'Plain',
        scopes: ['orders:read'],
        credits: { remaining: 42 },
      });
      const { page, card, sees, button } = await open(server, key);
      await sees('42 left', card('Limits'));
      await card('Usage').locator('.bar .allowed').first().waitFor();
      expect(await page.getByRole('main').getByRole('button').count()).toBe(1);
      expect(await card('Events').count()).toBe(0);

      await server.request(`mutation { revokeApiKey(id: "${id}") { id } }`, { key: server.rootKey });
      await button('Refresh').click();
      await sees('You were signed out. The API key or token has been revoked.');
    });
  });

  describe('signing in', () => {
    it('refuses a wrong key, and forgets a right one on reload', async () => {
      const { page, signIn, sees, button } = await open(server);
      await signIn('not-a-key');
      await sees('The API key is not valid.');
      await signIn('ключ');
      await sees('A key has no spaces or accents.');
      await signIn(` ${server.rootKey} `);
      await button('Sign out').waitFor();
      expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
      await page.reload();
      await button('Sign in').waitFor();
    });

    it('stays signed in, if asked, through a rotation of its own key and a reload', async () => {
      const { id, key } = await issue(server, { name: 'Self', scopes: ['keys:write', 'orders:read'] });
      const { page, signIn, field, button, confirm, shown, sees, card } = await openKey(id, null);
      await field('Stay signed in until this tab closes').check();
      await signIn(key);
      await button('Rotate').click();
      await field('Grace period').selectOption('Stops at once');
      await confirm('Rotate key');
      expect(await outcomeOf(server, await shown('API key'))).toBe('OK');
      expect(await outcomeOf(server, key)).toBe('INVALID_API_KEY');
      await confirm('I have saved it');
      await sees(/Rotated\s*just now/, card('Details'));
      await page.reload();
      await button('Sign out').click();
      expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
    });

    it('asks for the signing secret of a key that must sign, and gives its children a signed curl line', async () => {
      const { key, signingSecret } = await issue(server, {
        name: 'Signer',
        scopes: ['keys:write'],
        requireSignature: true,
      });
      const { signIn, field, button, confirm, shown, sees } = await open(server);
      await signIn(key);
      await field('Signing secret').fill('wrong');
      await button('Sign in').click();
      await sees("That is not this key's signing secret.");
      await field('Signing secret').fill(signingSecret);
      await button('Sign in').click();

      await button('Rotate').click();
      await field('Signing secret only').check();
      await confirm('Rotate key');
      await confirm('I have saved it');
      await button('Create key').click();
      await field('Name').fill('Signed too');
      await confirm('Create key');
      expect((await runShell(await shown('Try it'))).data.currentApiKey.name).toBe('Signed too');
    });
  });

  describe('the explorer', () => {
    it('loads on demand, runs operations, and has no key, storage or network of its own', async () => {
      const { page, urls, follow, sees } = await open(server, server.rootKey);
      await page.locator('table').waitFor();
      expect(urls.filter((url) => url.includes('explorer'))).toEqual([]);
      await follow('Explorer');
      const frame = page.frameLocator('iframe');
      const result = frame.getByRole('region', { name: 'Result Window' });
      const run = async (query) => {
        await frame.getByRole('region', { name: 'Query Editor' }).locator('.CodeMirror').click();
        await page.keyboard.press('ControlOrMeta+A');
        await page.keyboard.insertText(query);
        await frame.getByRole('button', { name: /Execute query/ }).click();
      };
      await page.locator('.frame.ready').waitFor();
      await run('{ order(id: 2) { status } }');
      await sees('SHIPPED', result);
      await run('mutation { createApiKey(input: { name: "From the explorer" }) { key } }');
      await sees('ks_live_v1_', result);
      await frame.getByLabel('Show Documentation Explorer').click();
      await sees('ApiKeyVerdict', frame);
      await frame.getByLabel('Open settings dialog').click();
      await sees('Clear storage', frame);
      await page.keyboard.press('Escape');

      await follow('Keys');
      await sees('From the explorer', page.locator('table'));
      await follow('Explorer');
      await sees('ks_live_v1_', result);
      expect(await page.frames()[1].evaluate(() => origin)).toBe('null');
      expect(await page.frames()[1].content()).not.toContain(server.rootKey);
      expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
    });
  });
});

import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startServer } from '../support/program.js';
import { chromiumPath } from '../support/servers.js';
import { eventually, issue, outcomeOf, readKey, shop, useBrowser } from './browser.js';

describe.skipIf(!chromiumPath)("an operator's slips in the console", () => {
  const open = useBrowser();
  let server;
  beforeAll(async () => {
    server = await startServer({ schema: shop });
  });
  afterAll(() => server?.stop());

  const openKey = (id) => open(server, server.rootKey, { path: `#/keys?id=${id}` });
  async function mutate(field) {
    const { body } = await server.request(`mutation { ${field} }`, { key: server.rootKey });
    expect(body.errors).toBeUndefined();
  }

  it("keeps both another's change and what was typed", async () => {
    const { id } = await issue(server, { name: 'Shared', scopes: ['orders:read', 'orders:write'] });
    const { button, field, confirm, sees } = await openKey(id);
    await sees('The key has not been used yet.');
    await mutate(
      `updateApiKey(id: "${id}", input: { name: "Theirs", scopes: ["orders:read"], allowedIps: ["10.0.0.1"] }) { id }`,
    );
    await button('Edit').click();
    await field('analytics:read').check();
    await field('Name').fill('Mine');
    await confirm('Save changes');
    await sees('Saving replaces their name: Theirs.');
    await confirm('Save changes');
    await sees('Changes saved');
    expect(await readKey(server, id, 'name scopes allowedIps')).toEqual({
      name: 'Mine',
      scopes: ['orders:read', 'analytics:read'],
      allowedIps: ['10.0.0.1'],
    });
  });

  it('changes a refill and keeps the balance of a key in use', async () => {
    const credits = { remaining: 10, refillAmount: 10, refillInterval: 'MONTH' };
    const { id, key } = await issue(server, {
      name: 'Busy',
      scopes: ['orders:read', 'orders:write'],
      credits,
    });
    const { dialog, button, field, confirm, sees } = await openKey(id);
    await button('Edit').click();
    await outcomeOf(server, key);
    await dialog.getByText('Request rate, query cost and credits').click();
    await field('Refill amount').fill('50');
    await confirm('Save changes');
    await sees('Refills to 50');
    expect(await readKey(server, id, 'credits { remaining }')).toEqual({ credits: { remaining: 9 } });
    await sees('No request has needed these since the key was created.');
  });

  it('finds a key by its id or hint under any view, and shows and ends its grace', async () => {
    const { id, key } = await issue(server, { name: 'Graced', scopes: ['orders:read'] });
    await mutate(`rotateApiKey(id: "${id}", graceSeconds: 7200) { key }`);
    const { button, field, confirm, sees, follow, listed } = await open(server, server.rootKey);
    await field('Revoked').check();
    for (const text of [id, key.slice(0, key.lastIndexOf('_'))]) {
      await field('Search keys').fill('');
      await sees('No keys match');
      await field('Search keys').fill(text);
      await eventually(listed).toEqual(['Graced']);
    }
    await sees('Old key stops');
    await follow('Graced');
    await button('End grace').click();
    await confirm('End grace');
    await sees('Grace ended');
    expect(await outcomeOf(server, key)).not.toBe('OK');
  });

  it('offers known names, warns of others, and keeps a filled form on Escape', async () => {
    const { page, dialog, button, field, confirm, sees } = await open(server, server.rootKey);
    await button('Create key').click();
    await field('Find a scope').fill('order:read');
    await button('Add order:read').click();
    await dialog.getByText('Restrictions').click();
    await field('Root fields').fill('Query.odrers');
    await field('Add a root field').selectOption('Query.order');
    await button('Add a resource type').click();
    await field('Resource type').fill('planet');
    expect(
      await field('Resource type').evaluate(({ list }) => [...list.options].map(({ value }) => value)),
    ).toContain('order');
    await sees(/no scope "order:read"\..*no resource type "planet".*no root field "Query.odrers"\./);
    for (let presses = 0; presses < 3; presses++) await page.keyboard.press('Escape');
    await sees('Cancel discards it.');
    expect(await field('Root fields').inputValue()).toBe('Query.odrers\nQuery.order');
    await confirm('Cancel');
    await dialog.waitFor({ state: 'detached' });
  });

  it('keeps the filter, the pages and the scroll position after Back', async () => {
    const inputs = Array.from({ length: 70 }, (_, index) => `{ name: "Row ${index}", ownerId: "many" }`);
    await mutate(`createApiKeys(inputs: [${inputs}]) { key }`);
    await issue(server, { name: 'Other' });
    const { page, button, field, listed, card } = await open(server, server.rootKey);
    await field('Filter by owner').fill('many');
    await eventually(async () => (await listed())[0]).toMatch(/^Row/);
    await button('Load more').click();
    await eventually(listed).toHaveLength(70);
    const row = page.locator('tbody a').nth(60);
    await row.scrollIntoViewIfNeeded();
    const position = await page.evaluate(() => scrollY);
    await row.click();
    await card('Details').waitFor();
    await page.goBack();
    await card('Keys').locator('.results[aria-busy=false]').waitFor();
    expect(await listed()).toHaveLength(70);
    expect(await field('Filter by owner').inputValue()).toBe('many');
    expect(position).toBeGreaterThan(1000);
    expect(await page.evaluate(() => scrollY)).toBe(position);
  });

  it('keeps a filled form when the browser goes back', async () => {
    const { page, dialog, button, field, follow, confirm, sees, card } = await open(server, server.rootKey, {
      path: '#/audit',
    });
    await follow('Keys');
    await card('Keys').waitFor();
    await button('Create key').first().click();
    await field('Name').fill('Half done');
    await page.evaluate(() => history.back());
    await sees('What you entered is not saved.', dialog);
    expect(await field('Name').inputValue()).toBe('Half done');
    expect(page.url()).toMatch(/#\/keys$/);
    await confirm('Cancel');
    await page.goBack();
    await eventually(() => page.title()).toMatch(/^Audit/);
  });
});

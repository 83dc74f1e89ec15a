import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runProgram, startServer } from '../support/program.js';
import { chromiumPath } from '../support/servers.js';
import { eventually, issue, outcomeOf, readKey, shop, useBrowser } from './browser.js';

describe.skipIf(!chromiumPath)("the console's overview and key list", () => {
  const open = useBrowser();
  let server;
  beforeAll(async () => void (server = await startServer({ schema: shop })));
  afterAll(() => server?.stop());
  const scopes = ['orders:read'];

  it('opens on the overview, which shows a customer only their own', async () => {
    const rateLimits = [{ limit: 2, windowSeconds: 86_400 }];
    const busy = await issue(server, { name: '<b>Busy</b>', ownerId: 'acme', scopes, rateLimits });
    const soon = new Date(Date.now() + 3 * 86_400_000);
    const portal = await issue(server, {
      name: 'Portal',
      ownerId: 'zeta',
      scopes: ['keys:read'],
      expiresAt: soon,
    });
    for (let count = 0; count < 5; count++) await outcomeOf(server, busy.key);

    const { sees, card, page } = await open(server, server.rootKey, { path: '' });
    await sees('Rate limited 3 times', card('Needs attention'));
    await sees('Expires in 3 days', card('Needs attention'));
    await sees('RATE_LIMITED', card('Refusals'));
    await sees('Query.orders', card('Busiest root fields'));
    await sees('acme', card('Busiest owners'));
    await card('Busiest keys').getByRole('link', { name: '<b>Busy</b>' }).click();
    await page.getByRole('heading', { name: '<b>Busy</b>' }).waitFor();

    const theirs = await open(server, portal.key, { path: '' });
    await theirs.sees('Expires in 3 days', theirs.card('Needs attention'));
    expect(await theirs.page.locator('main').textContent()).not.toMatch(
      /<b>Busy|acme|RATE_LIMITED|Busiest owners/,
    );
  });

  it('counts and exports all that match, as the command line does', async () => {
    const inputs = Array.from({ length: 120 }, (_, index) => ({ name: `=cmd, "${index}"`, ownerId: 'many' }));
    const create = 'mutation ($inputs: [CreateApiKeyInput!]!) { createApiKeys(inputs: $inputs) { key } }';
    for (const part of [inputs.slice(0, 60), inputs.slice(60)])
      await server.request(create, { key: server.rootKey, variables: { inputs: part } });
    const { page, field, sees, button } = await open(server, server.rootKey);
    await field('Filter by owner').fill('many');
    await sees(/^120 keys$/);
    const [download] = await Promise.all([page.waitForEvent('download'), button('Export CSV').click()]);
    const env = { KEYSCOPE_URL: server.origin, KEYSCOPE_KEY: server.rootKey };
    const { stdout } = await runProgram(['keys', 'export', '--owner', 'many'], { env });
    expect(stdout).toContain(`"'=cmd, ""119"""`);
    expect(await text(await download.createReadStream())).toBe(stdout);
  });

  it("disables and revokes a selection, never the caller's own key, and says which failed", async () => {
    const environment = 'bulk';
    const admin = await issue(server, { name: 'Admin', environment, scopes: ['keys:*', ...scopes] });
    await issue(server, { name: 'Stronger', environment, scopes: ['*'] });
    const keys = [];
    for (const name of ['A', 'B', 'C']) keys.push(await issue(server, { name, environment, scopes }));
    const outcomes = () => Promise.all(keys.map(({ key }) => outcomeOf(server, key)));
    const { field, button, confirm, sees, dialog, listed } = await open(server, admin.key);
    await field('Filter by environment').fill(environment);
    await eventually(listed).toHaveLength(5);
    await field('Select A').check();
    await field('Select B').check();
    await button('Disable').click();
    await confirm('Disable 2 keys');
    await sees('2 keys disabled');
    expect(await outcomes()).toEqual(['DISABLED_API_KEY', 'DISABLED_API_KEY', 'OK']);

    await field('Select all that are shown').check();
    await button('Revoke').click();
    await server.request(`mutation { updateApiKey(id: "${keys[1].id}", input: { scopes: ["*"] }) { id } }`, {
      key: server.rootKey,
    });
    await confirm('Revoke 3 keys');
    await sees('1 of 3 keys could not be revoked', dialog);
    await button('Revoke 1 key', dialog).waitFor();
    expect(await outcomes()).toEqual(['REVOKED_API_KEY', 'DISABLED_API_KEY', 'REVOKED_API_KEY']);
    expect(await readKey(server, admin.id, 'status')).toEqual({ status: 'ACTIVE' });
  });
});

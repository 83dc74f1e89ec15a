import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startServer } from '../support/program.js';
import { chromiumPath } from '../support/servers.js';
import { eventually, issue, outcomeOf, shop, useBrowser } from './browser.js';

const plans = {
  free: { rateLimits: [{ limit: 100, windowSeconds: 60 }] },
  pro: { credits: { refillAmount: 500, refillInterval: 'MONTH' } },
};

describe.skipIf(!chromiumPath)("the console's owners", () => {
  const open = useBrowser();
  let server;
  beforeAll(
    async () => void (server = await startServer({ schema: shop, config: { plans, defaultPlan: 'free' } })),
  );
  afterAll(() => server?.stop());

  it('are found, put on a plan, topped up and suspended', async () => {
    const ownerId = 'a&b <i>';
    const { key } = await issue(server, { name: 'Theirs', ownerId, scopes: ['orders:read'] });
    await issue(server, { name: 'Other', ownerId: 'zeta' });
    const { field, button, follow, listed, confirm, sees, card } = await open(server, server.rootKey, {
      path: '#/owners',
    });
    const stored = async () => {
      const query =
        'query ($ownerId: ID) { apiKeyOwner(id: $ownerId) { name plan ownSettings credits { remaining } } }';
      return (await server.request(query, { key: server.rootKey, variables: { ownerId } })).body.data
        .apiKeyOwner;
    };
    await eventually(listed).toEqual([ownerId, 'zeta']);
    await field('Search owners').fill('a&');
    await eventually(listed).toEqual([ownerId]);
    await follow(ownerId);
    await sees('Theirs', card('Keys'));

    await button('Edit').click();
    await field('Name').fill('Acme');
    await field('Plan').selectOption('pro');
    await confirm('Save changes');
    await button('Adjust credits').click();
    await field('Credits').fill('25');
    await confirm('Add credits');
    await sees('525', card('Plan'));
    expect(await stored()).toEqual({
      name: 'Acme',
      plan: 'pro',
      ownSettings: ['plan'],
      credits: { remaining: 525 },
    });

    await button('Suspend').click();
    await confirm('Suspend owner');
    await sees('is suspended');
    expect(await outcomeOf(server, key)).toBe('DISABLED_API_KEY');
    await sees('Owner changed', card('Changes'));
    await button('Resume').click();
    await confirm('Resume owner');
    await button('Suspend').waitFor();
    expect(await outcomeOf(server, key)).toBe('OK');
  });

  it('cost limits are set on an owner and on a key', async () => {
    const { id } = await issue(server, { name: 'Costly', ownerId: 'costly' });
    for (const [path, title] of [
      ['#/owners?id=costly', 'Plan'],
      [`#/keys?id=${id}`, 'Limits'],
    ]) {
      const { page, field, button, confirm, sees, card } = await open(server, server.rootKey, { path });
      await button('Edit').click();
      const section = page.locator('dialog summary', { hasText: 'Limits' });
      if (await section.count()) await section.click();
      await page.getByRole('radiogroup', { name: 'Cost limits' }).getByText('Custom').click();
      await field('Points').fill('5,000');
      await field('Highest cost of one operation').fill('250');
      await confirm('Save changes');
      await sees('5,000 points per minute', card(title));
      await sees('250 points at most', card(title));
    }
  });

  it("a parent's page shows what its children have spent", async () => {
    const settings = { ownerId: 'family', scopes: ['orders:read', 'keys:write'], credits: { remaining: 50 } };
    const parent = await issue(server, { name: 'Parent', ...settings });
    const child = await issue({ ...server, rootKey: parent.key }, { name: 'Child', scopes: ['orders:read'] });
    for (let call = 0; call < 3; call++) await outcomeOf(server, child.key);

    const { card } = await open(server, server.rootKey, { path: `#/keys?id=${parent.id}` });

    await eventually(() => card('Children').locator('td').allTextContents()).toEqual([
      'Child',
      '3',
      '3',
      'Active',
    ]);
  });
});

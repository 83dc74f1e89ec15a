import { expect, it } from 'vitest';
import { useServer } from './operator.js';

const { run, json, issue, server } = useServer(() => ({ schema: 'examples/shop/schema.ts' }));

it('prints an overview, in which names are only text', async () => {
  const { key, id } = await issue({
    name: 'Busy \u202eone',
    ownerId: 'acme',
    scopes: ['orders:read'],
    rateLimits: [{ limit: 2, windowSeconds: 86_400 }],
    expiresAt: new Date(Date.now() + 86_400_000),
  });
  for (let count = 0; count < 5; count++) await server().request('{ orders { id } }', { key });
  const { stdout } = await run(['usage', '--all']);
  expect(stdout).toMatch(/REFUSAL +REQUESTS\nRATE_LIMITED +3\n/);
  expect(stdout).toMatch(new RegExp(`BUSIEST KEYS.*\\n${id} +Busy \\\\u202eone +2 +0 +3 `));
  expect(stdout).toMatch(/BUSIEST OWNERS.*\nacme /);
  expect(stdout).toMatch(/Query.orders +2\n/);
  expect(stdout).toMatch(/NEEDS ATTENTION.*\n.*expires .*\n.*rate limited: 3\n/);
  expect((await json(['usage', '--all'])).throttled).toMatchObject([{ id, rateLimited: 3 }]);
  expect(await run(['usage', id, '--all'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--all'),
  });
});

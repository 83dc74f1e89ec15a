import { expect, it } from 'vitest';
import { useServer } from './operator.js';

const plans = { free: { maxKeys: 3, rateLimits: [{ limit: 60, windowSeconds: 60 }] }, pro: {} };
const { run, json, issue, verdictOn } = useServer(() => ({ config: { plans, defaultPlan: 'free' } }));

it("shows, changes and clears an owner's settings", async () => {
  await issue({ ownerId: 'acme' });
  expect((await run(['owners', 'show', 'acme'])).stdout).toMatch(
    /Plan +free \(the default\)\nKeys +1 of 3\nRate limits +60\/1m \(the plan's\)\n/,
  );

  const flags = [
    '--plan',
    'pro',
    '--name',
    'A\x1b[2J',
    '--rate-limits',
    '5/1s',
    '--credits',
    '10',
    '--refill',
    '20/day',
  ];
  const { stdout } = await run(['owners', 'update', 'acme', ...flags]);

  expect(stdout).toMatch(/Name +A\\u001b\[2J\n.*Rate limits +5\/1s\nCredits +10, refilled to 20 each day\n/s);
  expect((await json(['owners', 'update', 'acme', '--add-credits', '-4'])).credits.remaining).toBe(6);
  expect(await json(['owners', 'list', '--plan', 'pro'])).toMatchObject([{ id: 'acme', activeKeys: 1 }]);
  expect(await json(['owners', 'update', 'acme', '--clear', 'name,plan,rate-limits,credits'])).toMatchObject({
    name: null,
    plan: 'free',
    ownSettings: [],
  });
});

it('suspends an owner only when that is confirmed, and warns of one with no keys', async () => {
  const { key } = await issue({ ownerId: 'late' });

  expect(await run(['owners', 'update', 'late', '--disable'])).toMatchObject({ code: 6 });
  expect(await verdictOn(key)).toBe('VALID');
  expect(await run(['owners', 'update', 'late', '--disable', '--yes'])).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect(await verdictOn(key)).toBe('DISABLED_API_KEY');
  expect((await run(['owners', 'update', 'ltae', '--disable', '--yes'])).stderr).toContain(
    'has no active keys',
  );
  await run(['owners', 'update', 'late', '--enable']);
  expect(await verdictOn(key)).toBe('VALID');

  expect((await run(['usage', '--owner', 'late'])).stdout).toMatch(/Total +2 +1 +0 +0/);
  expect((await run(['events', '--owner', 'late', '--type', 'owner.updated'])).stdout).toMatch(
    /owner\.updated +owner late/,
  );
});

it.each([
  [['show', 'nobody'], 4, 'No key or setting has this owner'],
  [['update', 'acme'], 1, 'Nothing to change'],
  [['update', 'acme', '--plan', 'gold'], 1, 'no such plan'],
  [['update', 'acme', '--plan', ''], 1, '--plan: must not be empty'],
  [['update', 'acme', '--clear', 'scopes'], 1, '--clear: must be among'],
  [['update', 'acme', '--plan', 'pro', '--clear', 'plan'], 1, 'also being set'],
  [['update', 'acme', '--plan', 'pro', '--add-credits', '1'], 1, 'no other change'],
])('owners %j fails with %i', async (args, code, message) => {
  expect(await run(['owners', ...args])).toMatchObject({ code, stderr: expect.stringContaining(message) });
});

import { hash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json as readJson } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { useServer } from './operator.js';

const { server, run, json, issue, verdictOn } = useServer(() => ({ schema: 'examples/shop/schema.ts' }));
const words = (text) => text.split(' ');
const hintOf = (key) => key.slice(0, key.lastIndexOf('_'));

it('refuses empty values, and clears only when told to', async () => {
  const { id } = await issue({ scopes: ['orders:read'] });
  for (const [command, value, name] of [
    [`keys update ${id} --scopes`, '', '--scopes'],
    [`keys update ${id} --allowed-fields Query.* --allowed-fields`, ' ,', '--allowed-fields'],
    ['keys list --search', '', '--search'],
    ['keys show', '', '<id>'],
  ]) {
    const { code, stderr } = await run([...words(command), value]);
    expect([code, stderr]).toEqual([1, expect.stringContaining(`${name}: must not be empty`)]);
  }
  expect((await json(words(`keys update ${id} --clear scopes`))).scopes).toEqual([]);
});

it('changes nothing if the key has changed since a revision', async () => {
  const { id } = await issue();
  const { revision } = await json(['keys', 'show', id]);
  await json(words(`keys update ${id} --name First --if-revision ${revision}`));
  const { code, stderr } = await run(words(`keys update ${id} --name Second --if-revision ${revision}`));
  expect([code, stderr]).toEqual([1, expect.stringContaining('has changed')]);
});

it('changes and ends a refill, and keeps the balance', async () => {
  const { id } = await issue({ credits: { remaining: 7 } });
  const credits = async (flags) => (await json(words(`keys update ${id} ${flags}`))).credits;
  expect(await credits('--refill 50/day')).toEqual({ remaining: 7, refillAmount: 50, refillInterval: 'DAY' });
  expect(await credits('--clear refill')).toEqual({ remaining: 7, refillAmount: null, refillInterval: null });
});

it('shows and ends a grace, by the hint, and finds the event by a short name', async () => {
  const { id, key } = await issue({ scopes: ['orders:read'], ownerId: 'graced' });
  const hint = hintOf(key);
  const rotated = await json(words(`keys rotate ${hint} --grace 1h --yes`));
  const { stdout } = await run(['keys', 'show', hint]);
  expect(stdout).toContain('an old text works until');
  expect(stdout).toContain('orders:read (since the key was created)');
  expect((await run(words('keys list --owner graced'))).stdout).toContain('active (in grace)');
  await json(words(`keys end-grace ${hint} --yes`));
  expect(await verdictOn(key)).not.toBe('VALID');
  expect(await verdictOn(rotated.key)).toBe('VALID');
  expect(await json(words(`events --key-id ${hint} --type grace-ended`))).toMatchObject([
    { type: 'key.grace_ended', keyId: id },
  ]);
  expect((await run(words('events --type key.revokd'))).stderr).toContain('--type: must be one of');
});

it('warns of names that the schema lacks, unless the caller may not read them', async () => {
  const create = words(
    'keys create --name Typo --scopes order:read,orders:*,metrics:read --resources planet=1 --allowed-fields Query.odrers,Query.*',
  );
  const { code, stderr } = await run(create);
  expect(code).toBe(0);
  expect(stderr.trim().split('\n')).toEqual([
    'Warning: The schema has no scope "order:read".',
    'Warning: The schema has no resource type "planet", so no rule enforces that restriction.',
    'Warning: The schema has no root field "Query.odrers".',
  ]);
  const { key } = await issue({ scopes: ['keys:write', 'odd'] });
  expect(
    await run(words('keys create --name Quiet --scopes odd'), { env: { KEYSCOPE_KEY: key } }),
  ).toMatchObject({ code: 0, stderr: '' });
});

it.each([
  ['sha512', 'imported-by-a-longer-hash', ''],
  ['sha256', 'imported-from-sanctum-table', '42|'],
])('revokes by its text a key that was imported by its %s', async (algorithm, secret, prefix) => {
  await server().request(
    'mutation ($inputs: [ImportApiKeyInput!]!) { importApiKeys(inputs: $inputs) { imported } }',
    {
      key: server().rootKey,
      variables: { inputs: [{ [algorithm]: hash(algorithm, secret), settings: { name: secret } }] },
    },
  );
  expect(await json(words('keys revoke --stdin --yes'), { input: prefix + secret })).toMatchObject({
    name: secret,
    status: 'REVOKED',
  });
});

it('lists only what it shows, in smaller pages where the server asks', async () => {
  const asked = [];
  const strict = createServer(async (request, response) => {
    const { query, variables } = await readJson(request);
    asked.push({ query, first: variables.first });
    const refusal = { errors: [{ message: 'Too much.', extensions: { code: 'LIMIT_EXCEEDED' } }] };
    const page = { data: { apiKeys: { nodes: [], pageInfo: { hasNextPage: false } } } };
    response.end(JSON.stringify(variables.first > 20 ? refusal : page));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void strict.close());
  await once(strict, 'listening');
  const { code } = await run(['keys', 'list'], {
    env: { KEYSCOPE_URL: `http://127.0.0.1:${strict.address().port}` },
  });
  expect([code, asked.map(({ first }) => first)]).toEqual([0, [50, 25, 12]]);
  expect(asked[0].query).not.toMatch(/resources|metadata/);
});

it('prints its version', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await run(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n`, stderr: '' });
});

import { hash } from 'node:crypto';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { readKeyFile } from '../../src/cli/import/read-file.js';
import { fileOf, useServer } from './operator.js';

const key = 'legacy_0000000000000001';
const sha256 = hash('sha256', key);
const jsonFile = (items) => fileOf(JSON.stringify(items), 'keys.json');
const secrets = {
  unkey: { hash: sha256 },
  'better-auth': { key: sha256, userId: 1 },
  kong: { key, consumer: { id: 'c' } },
  sanctum: { token: sha256, tokenable_id: 7 },
};
const read = (item, flags = {}) =>
  readKeyFile(jsonFile([{ ...(secrets[flags.from] ?? { key }), ...item }]), flags);
const messages = (list) => list.map(({ message }) => message);

let stderr;
const said = () => stderr.mock.calls.join('');
beforeEach(() => {
  stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return () => stderr.mockRestore();
});

describe("a column added to a system's export", () => {
  const minute = { limit: 10, windowSeconds: 60 };
  const day = { limit: 2, windowSeconds: 86_400 };
  const limited = { ratelimit_limit: 10, ratelimit_duration: 60_000 };

  it.each([
    ['unkey', { ...limited, rateLimits: '2/day' }, [minute, day]],
    ['unkey', { ...limited, rateLimits: '3/1m' }, [{ ...minute, limit: 3 }]],
    ['better-auth', { rateLimitEnabled: false, rateLimits: '2/day' }, [day]],
    [
      'better-auth',
      { rateLimitMax: 10, rateLimitTimeWindow: 60_000, rateLimits: '99/1m 2/day' },
      [minute, day],
    ],
  ])('adds its rate limits to those of %s: %j', (from, item, limits) => {
    expect(read(item, { from }).entries[0].input.settings.rateLimits).toEqual(limits);
  });

  it.each([
    ['kong', { ttl: '2099-01-01', expiresAt: '2098-01-01' }, 'expiresAt'],
    ['kong', { tags: ['a'], metadata: { a: 1 } }, 'metadata'],
    ['kong', { ownerId: 'other' }, 'ownerId'],
    ['unkey', { meta: { a: 1 }, metadata: { b: 1 } }, 'metadata'],
    ['better-auth', { permissions: { a: ['write'] }, scopes: 'a:read' }, 'scopes'],
  ])('does not give way to %s: %j', (from, item, name) => {
    expect(messages(read(item, { from }).problems)).toEqual([`${name}: two columns give it; remove one`]);
  });

  it("is kept where the system's own is empty", () => {
    const { entries } = read({ extra: { a: 1 } }, { from: 'better-auth', column: ['extra=metadata'] });
    expect(entries[0].input.settings.metadata).toEqual({ a: 1 });
  });
});

describe('an ignored column', () => {
  it.each([
    ['enabled', false],
    ['status', 'revoked'],
    ['status', 'false'],
    ['expiresAt', '2020-01-01'],
    ['expiresAt', '03/04/2020'],
    ['ttl', '2020-01-01', 'kong'],
  ])('still stops a key: %s=%s', (name, value, from = undefined) => {
    const flags = { from, ignoreColumn: [name] };
    expect(messages(read({ [name]: value }, flags).problems)[0]).toMatch(/--skip-inactive/);
    expect(read({ [name]: value }, { ...flags, skipInactive: true })).toMatchObject({
      entries: [],
      skipped: 1,
    });
  });

  it.each([
    ['status', 'premium'],
    ['expiresAt', '2099-01-01'],
    ['allowedIps', '10.0.0.1'],
  ])('is otherwise left out, with a remark: %s=%s', (name, value) => {
    const { entries } = read({ [name]: value, plan: 'pro' }, { ignoreColumn: [name, 'plan'] });
    expect(entries[0].input.settings).toEqual({ name: 'Imported key' });
    expect(said()).toBe(`The column "${name}" has values, and is ignored as asked.\n`);
  });
});

it.each(['*', 'keys:*', 'keys:write'])("notes that %s with no owner makes an operator's key", (scopes) => {
  expect(read({ scopes })).toMatchObject({
    entries: [{}],
    notes: [{ message: "The key has no owner, and can manage every owner's keys" }],
  });
  expect([read({ scopes, owner: 'a' }).notes, read({ scopes: 'a:*' }).notes]).toEqual([[], []]);
});

it("names the type of Sanctum's owners, unless it could be a secret", () => {
  read({ tokenable_type: 'App\\Models\\Team' }, { from: 'sanctum' });
  expect(said()).toMatch(/App\\Models\\Team.*merge/);
  read({ tokenable_type: sha256 }, { from: 'sanctum' });
  expect(said()).not.toContain(sha256);
});

it('says how to import unhashed keys of Better Auth', () => {
  expect(messages(read({ key }, { from: 'better-auth' }).problems)[0]).toMatch(/SHA-256.*--column key=key/);
});

it.each(['unkey', 'better-auth'])('notes a refill of %s that has no balance', (from) => {
  const { entries, notes } = read({ refillAmount: 5 }, { from });
  expect(entries).toHaveLength(1);
  expect(messages(notes)).toEqual(['The refill is left out, since the key has no balance']);
});

describe('with a server', () => {
  const { run, json, issue } = useServer(() => ({ schema: 'examples/shop/schema.ts' }));

  it('names the skipped rows whose key still works', async () => {
    const rows = [
      { name: 'live', key: 'skipped_key_00000001' },
      { name: 'long', sha512: hash('sha512', 'skipped_key_00000002') },
      { name: 'stopped', key: 'skipped_key_00000003' },
      { name: 'absent', key: 'skipped_key_00000004' },
    ];
    await json(['keys', 'import', jsonFile(rows.slice(0, 3))]);
    const ids = Object.fromEntries((await json(['keys', 'list'])).map(({ name, id }) => [name, id]));
    await json(['keys', 'update', ids.stopped, '--disable']);
    const args = [
      'keys',
      'import',
      jsonFile(rows.map((row) => ({ ...row, enabled: false }))),
      '--skip-inactive',
    ];
    const { code, stderr } = await run(args);
    expect([code, stderr.match(/^.*still active.*$/gm)]).toEqual([
      0,
      [
        expect.stringMatching(`${ids.live} --disable.*: item 1 [^,]*$`),
        expect.stringMatching(`${ids.long} --disable.*: item 2 [^,]*$`),
      ],
    ]);
    expect(stderr).not.toMatch(/skipped_key|\w{43}/);

    const admin = await issue({ scopes: ['keys:admin', 'keys:write'] });
    const blind = await run(args, { env: { KEYSCOPE_KEY: admin.key } });
    expect([blind.code, blind.stderr]).toEqual([
      0,
      expect.stringMatching(/may still.*: item 1 .*item 2 .*item 3 [^,\n]*\n/),
    ]);
  });

  it('warns once of names that the schema lacks, if the file has no problems', async () => {
    const settings = { scopes: 'orders:read order:read', resources: 'team=1', allowedFields: 'Query.odrer' };
    const rows = [1, 2].map((n) => ({ key: `unknown_names_000000${n}`, ...settings }));
    const { stderr } = await run(['keys', 'import', jsonFile(rows), '--dry-run']);
    expect(stderr.match(/(?<=^Warning: The schema has no ).*?".*?"/gm)).toEqual([
      'scope "order:read"',
      'resource type "team"',
      'root field "Query.odrer"',
    ]);
    expect((await run(['keys', 'import', jsonFile([...rows, { name: 'x' }])])).stderr).not.toMatch(/Warning/);
  });

  it('offers --clear only for a flag that it can clear', async () => {
    const { id } = await issue({});
    expect((await run(['keys', 'update', id, '--name', ''])).stderr).not.toMatch(/--clear/);
    expect((await run(['keys', 'update', id, '--expires', ''])).stderr).toMatch(/--clear/);
  });
});

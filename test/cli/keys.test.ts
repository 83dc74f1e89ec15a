import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { hashKey } from 'keyscope';
import { describe, expect, it } from 'vitest';
import { fileOf, useServer } from './operator.js';

const schema = `export const typeDefs = 'type Query { hello: String @auth(scopes: ["hello"]) }';
export const resolvers = { Query: { hello: () => 'hi' } };`;
const { server, run, json, issue, issueMany, verdictOn } = useServer(() => ({
  schema: fileOf(schema, 'schema.mjs'),
  config: { roles: { 'support desk': ['tickets:read'] } },
}));
const words = (text) => text.split(' ');
const hello = async (key) => (await server().request('{ hello }', { key })).body;

describe('keys create, show and update', () => {
  it('creates a key with every setting that the flags name', async () => {
    const before = Date.now();
    const { apiKey, key, signingSecret } = await json([
      ...words('keys create --name Full --owner acme --environment test --expires 90d'),
      ...words('--scopes a:read,b:read --scopes c:read --resources project=1,2 --resources team='),
      ...words('--allowed-fields Query.* --allowed-ips 127.0.0.1,10.0.0.0/8 --require-signature'),
      ...words('--rate-limits 100/1m,5000/day --credits 20 --refill 50/month --metadata {"plan":"pro"}'),
      ...['--roles', 'support desk'],
    ]);
    expect(apiKey).toMatchObject({
      ownerId: 'acme',
      environment: 'test',
      scopes: ['a:read', 'b:read', 'c:read'],
      roles: ['support desk'],
      resources: [
        { type: 'project', ids: ['1', '2'] },
        { type: 'team', ids: [] },
      ],
      allowedFields: ['Query.*'],
      allowedIps: ['127.0.0.1', '10.0.0.0/8'],
      rateLimits: [
        { limit: 100, windowSeconds: 60 },
        { limit: 5000, windowSeconds: 86_400 },
      ],
      credits: { remaining: 20, refillAmount: 50, refillInterval: 'MONTH' },
      metadata: { plan: 'pro' },
    });
    const start = Date.parse(apiKey.expiresAt) - 90 * 86_400_000;
    expect(start).toBeGreaterThanOrEqual(before);
    expect(start).toBeLessThanOrEqual(Date.now());

    expect((await run(['keys', 'show'], { env: { KEYSCOPE_KEY: key } })).stderr).toContain(
      'SIGNATURE_REQUIRED',
    );
    const env = { KEYSCOPE_KEY: key, KEYSCOPE_SIGNING_SECRET_FILE: fileOf(`${signingSecret}\n`) };
    expect((await json(['keys', 'show'], { env })).id).toBe(apiKey.id);
  });

  it('shows people a working key once, and later the scopes that it never needed', async () => {
    const { stdout } = await run(words('keys create --name Plain --scopes hello,spare'));
    const [key, id] = [/^Key +(\S+)$/m, /^Id +(\S+)$/m].map((line) => line.exec(stdout)[1]);
    expect(await hello(key)).toEqual({ data: { hello: 'hi' } });
    const shown = (await run(['keys', 'show', id])).stdout;
    expect(shown).toMatch(/^Unused scopes +spare \(since the key was created\)$/m);
    expect(shown).not.toContain(key);
  });

  it('changes only what is named, and clears, disables and enables', async () => {
    const { id, key } = await issue({
      scopes: ['hello'],
      allowedIps: ['127.0.0.1'],
      expiresAt: '2099-01-01T00:00:00Z',
    });
    expect(await json(words(`keys update ${id} --name Renamed --clear allowed-ips --disable`))).toMatchObject(
      {
        name: 'Renamed',
        scopes: ['hello'],
        allowedIps: [],
        expiresAt: '2099-01-01T00:00:00.000Z',
      },
    );
    expect(await verdictOn(key)).toBe('DISABLED_API_KEY');
    expect(
      (await json(words(`keys update ${id} --enable --expires never --credits 10`))).expiresAt,
    ).toBeNull();
    expect(await verdictOn(key)).toBe('VALID');
    expect((await json(words(`keys update ${id} --add-credits -3`))).credits.remaining).toBe(7);
  });

  it.each([
    [['--expires', '90'], '--expires: must be a duration'],
    [['--expires', '03/04/2099'], '--expires: could have the day or the month first'],
    [['--allowed-ips', ''], '--allowed-ips: must not be empty'],
    [['--refill', '5/day'], '--refill: needs --credits'],
    [['--scopes', 'a*b'], 'invalid scope'],
    [['--clear', 'name'], '--clear: name settings'],
    [[], 'Nothing to change'],
  ])('refuses the update %j, and names the cause', async (flags, message) => {
    const { code, stderr } = await run(['keys', 'update', (await issue()).id, ...flags]);
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  });
});

describe('keys rotate, revoke and delete', () => {
  it.each(['rotate', 'revoke', 'delete'])(
    'does not %s without --yes where nobody can be asked',
    async (command) => {
      const { id, key } = await issue();
      const { code, stderr } = await run(['keys', command, id], { input: 'y\n' });
      expect([code, stderr]).toEqual([6, expect.stringContaining('--yes')]);
      expect(await verdictOn(key)).toBe('VALID');
    },
  );

  it('keeps the old text working only for the grace that is given', async () => {
    const { id, key } = await issue();
    const second = await json(words(`keys rotate ${id} --grace 1h --yes`));
    expect([await verdictOn(key), await verdictOn(second.key)]).toEqual(['VALID', 'VALID']);
    const third = await json(words(`keys rotate ${id} --yes`));
    expect([await verdictOn(second.key), await verdictOn(third.key)]).toEqual(['INVALID_API_KEY', 'VALID']);
    const { signingSecret } = await json(words(`keys rotate ${id} --signing-secret --yes`));
    const env = { KEYSCOPE_KEY: third.key, KEYSCOPE_SIGNING_SECRET: signingSecret };
    expect((await json(['keys', 'show'], { env })).id).toBe(id);
  });

  it.each([
    ['a line', (key) => `${key}\n`],
    ['a copied header', (key) => `Authorization: Bearer ${key}\r\n`],
    ['UTF-16 in quotes', (key) => Buffer.from(`\ufeff"${key}"\r\n`, 'utf16le')],
  ])('revokes a leaked key that standard input gives as %s', async (_, write) => {
    const { id, key } = await issue();
    const { code, stdout, stderr } = await run(words('keys revoke --stdin --yes'), { input: write(key) });
    expect([code, stdout]).toEqual([0, `Revoked "test" (${id}).\n`]);
    expect(stderr).toBe('');
    expect(await verdictOn(key)).toBe('REVOKED_API_KEY');
  });

  it('revokes nothing for unknown text, no text or two keys', async () => {
    const { key } = await issue();
    const revoke = (input) => run(words('keys revoke --stdin --yes'), { input });
    const results = [await revoke(`${key}x`), await revoke(''), await revoke(`${key}\n${key}`)];
    expect(results.map(({ code }) => code)).toEqual([4, 1, 1]);
    expect(JSON.stringify(results)).not.toContain(key.slice(-30));
    expect(await verdictOn(key)).toBe('VALID');
  });

  it("revokes an owner's keys, and does not take a misspelt owner for success", async () => {
    const [{ key }] = await issueMany(['a', 'b'].map((name) => ({ name, ownerId: 'leaver' })));
    expect((await run(words('keys revoke --owner leavr --yes'))).code).toBe(4);
    expect(await json(words('keys revoke --owner leaver --yes'))).toEqual({ revoked: 2 });
    expect(await verdictOn(key)).toBe('REVOKED_API_KEY');
  });

  it('deletes a key and keeps its events', async () => {
    const { id } = await issue();
    await json(words(`keys revoke ${id} --reason leaked --yes`));
    expect(await json(words(`keys delete ${id} --yes`))).toEqual({ id, deleted: true });
    expect((await run(['keys', 'show', id])).code).toBe(4);
    const events = await json(words(`events --key-id ${id} --since 1h`));
    expect(events.map(({ type }) => type)).toEqual(['key.deleted', 'key.revoked', 'key.created']);
    expect((await run(words(`events --key-id ${id} --type key.revoked`))).stdout).toMatch(
      /^TIME .*\n.*key\.revoked .*reason="leaked"\n$/,
    );
  });
});

describe('usage, pause and resume', () => {
  it('counts what a key did, and stops and restarts all access', async () => {
    const { id, key } = await issue({ scopes: ['hello'] });
    await hello(key);
    await hello(key);
    expect((await run(['usage', id])).stdout).toMatch(/^Total +2 +0 +0 /m);
    expect(await json(words(`usage ${id} --by hour --since 3d --until 2d`))).toEqual([]);
    expect(await json(['pause'])).toEqual({ paused: true });
    expect((await hello(key)).errors[0].extensions.code).toBe('ACCESS_PAUSED');
    expect(await json(['resume'])).toEqual({ paused: false });
    expect(await hello(key)).toEqual({ data: { hello: 'hi' } });
  });
});

describe('keys list and export', () => {
  it('pages through every key, and says when a list is cut short', async () => {
    const issued = await issueMany(
      Array.from({ length: 450 }, (_, n) => ({ name: `n${n}`, ownerId: 'many' })),
    );
    const ids = issued.map(({ id }) => id).reverse();
    const cut = await run(words('keys list --owner many --limit 201'));
    expect(cut.stdout.trimEnd().split('\n')).toHaveLength(202);
    expect(cut.stderr).toContain('--all');
    expect((await json(words('keys list --owner many --all'))).map(({ id }) => id)).toEqual(ids);

    const csv = (await run(words('keys export --owner many'))).stdout;
    expect(parse(csv, { columns: true }).map(({ id }) => id)).toEqual(ids);
    const both = csv + (await run(words('keys export --owner many --json'))).stdout;
    const secrets = issued.flatMap(({ key, signingSecret }) => [key.slice(-30), signingSecret, hashKey(key)]);
    expect(secrets.filter((secret) => both.includes(secret))).toEqual([]);
  });

  it('filters by status, expiry, use and rotation', async () => {
    const expiresAt = new Date(Date.now() + 86_400_000).toISOString();
    const [, used] = await issueMany([
      { name: 'soon', ownerId: 'filtered', expiresAt },
      { name: 'used', ownerId: 'filtered' },
    ]);
    await verdictOn(used.key);
    const names = async (flags) =>
      (await json(words(`keys list --owner filtered ${flags}`))).map(({ name }) => name);
    expect(await names('--expires-within 2d --status active')).toEqual(['soon']);
    expect(await names('--unused-for 1h')).toEqual(['soon']);
    expect(await names('--not-rotated-for 1h')).toEqual([]);
  });

  it('exports no cell that a spreadsheet would run, whichever separator it expects', async () => {
    const names = [
      '=1+1',
      '+1',
      '-1',
      '@SUM(A1)',
      ' =1',
      '\t=1',
      '\r=1',
      '＝1',
      'a;=1+1;',
      'a;"=1',
      'a\n=1',
      '",=1',
    ];
    await issueMany(names.map((name) => ({ name, ownerId: '=cmd', scopes: ['=a', '@b'] })));
    const path = fileOf('');
    await run(['keys', 'export', '--owner', '=cmd', '--output', path]);
    const text = readFileSync(path, 'utf8');
    const rows = parse(text, { bom: true });
    expect(rows).toHaveLength(names.length + 1);
    expect(rows.at(-1)[1]).toBe("'=1+1");
    expect(
      [...rows.flat(), ...text.split(/[;\r\n]/)].filter((cell) => /^[\s"]*[=+\-@＝]/.test(cell)),
    ).toEqual([]);
  });

  it("lets no control or reordering character of a user's text reach the terminal", async () => {
    const name = 'a\x1b[2J\x9b1m\r\n\u202eb\u2066\x7f👩‍💻';
    const { id } = await issue({ name, ownerId: name, metadata: { [name]: name } });
    const commands = [
      'keys list',
      `keys show ${id}`,
      'keys export',
      `events --key-id ${id}`,
      `keys revoke ${id} --yes`,
    ];
    for (const command of [...commands, `keys show ${id} --json`, 'keys export --json']) {
      const { stdout } = await run(words(command));
      expect(stdout, command).toContain('\\u202e');
      expect(stdout, command).not.toMatch(/(?!\n)[\p{Cc}\u202e\u2066]/u);
    }
    expect(await json(['keys', 'show', id])).toMatchObject({ name, metadata: { [name]: name } });
  });
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { hashKey } from 'keyscope';
import { describe, expect, it, onTestFinished } from 'vitest';
import { deployments } from '../support/library.js';
import { fileOf, useServer } from './operator.js';

const keyOf = (ownerId, n) => `legacy_${ownerId}_${String(n).padStart(16, '0')}`;
const rowsOf = (ownerId, count) =>
  Array.from({ length: count }, (_, n) => `n${n},${keyOf(ownerId, n)},${ownerId},a:read`);
const csvOf = (rows) => fileOf(['name,key,owner,scopes', ...rows].join('\n'));

describe.each(deployments.filter(({ available }) => available))('keys import into $name', ({ options }) => {
  const { server, run, json, verdictOn } = useServer(() => ({
    config: options(),
    env: { KEYSCOPE_DATA_DIR: '' },
  }));
  const stored = (ownerId) => json(['keys', 'list', '--all', '--owner', ownerId]);

  it('writes nothing in a dry run, then adopts every key, and is safe to repeat', async () => {
    const file = csvOf(rowsOf('big', 2100));
    const dry = await json(['keys', 'import', file, '--dry-run']);
    expect(dry).toMatchObject({ dryRun: true, imported: 2100, problems: [] });
    expect(dry.sample[0]).toEqual({ name: 'n0', ownerId: 'big', scopes: ['a:read'] });
    expect(await stored('big')).toEqual([]);

    expect(await run(['keys', 'import', file])).toEqual({
      code: 0,
      stdout: 'Imported 2,100 keys.\n',
      stderr: '',
    });
    expect([await verdictOn(keyOf('big', 0)), await verdictOn(keyOf('big', 2099))]).toEqual([
      'VALID',
      'VALID',
    ]);
    expect(await json(['keys', 'import', file])).toMatchObject({ imported: 0, alreadyPresent: 2100 });
    expect(await stored('big')).toHaveLength(2100);
  });

  it("writes nothing if only the last batch has a problem, and names the editor's row", async () => {
    const rows = [...rowsOf('late', 2000), '', `Bad,${keyOf('late', 'x')},late,a:read a*b`];
    const { code, stdout, stderr } = await run(['keys', 'import', csvOf(rows)]);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(
      /^keyscope: row 2003: scopes, item 2: invalid scope.*\n.*Nothing was imported\.\n$/,
    );
    expect(await stored('late')).toEqual([]);
  });

  it('finds a key that another batch holds as a hash', async () => {
    const key = keyOf('twice', 0);
    const hash = Buffer.from(hashKey(key), 'hex').toString('base64');
    const items = Array.from({ length: 1500 }, (_, n) => ({
      name: 'n',
      key: keyOf('twice', n),
      ownerId: 'twice',
    }));
    const lines = [...items, { name: 'again', sha256: hash }].map((item) => JSON.stringify(item));
    const { code, stdout } = await run(['keys', 'import', fileOf(lines.join('\n'), 'keys.jsonl'), '--json']);
    expect([code, JSON.parse(stdout)]).toMatchObject([
      2,
      { imported: 0, problems: [{ place: 'line 1501', message: 'has the same key as line 1' }] },
    ]);
    expect(await verdictOn(key)).toBe('INVALID_API_KEY');
  });

  it('says how far an interrupted import came, and finishes it when run again', async () => {
    let writes = 0;
    const gateway = createServer(async (request, response) => {
      const { query, variables } = JSON.parse(await text(request));
      if (!variables.dryRun && ++writes > 1) return void request.socket.destroy();
      response.end(
        JSON.stringify((await server().request(query, { key: server().rootKey, variables })).body),
      );
    });
    await once(gateway.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void gateway.close());

    const args = ['keys', 'import', csvOf(rowsOf('cut', 2000))];
    const { code, stderr } = await run(args, {
      env: { KEYSCOPE_URL: `http://127.0.0.1:${gateway.address().port}` },
    });
    expect([code, stderr]).toEqual([5, expect.stringContaining('At least 1,000 keys came in.')]);
    expect(await json(args)).toMatchObject({ imported: 1000, alreadyPresent: 1000 });
  });

  it('keeps each call under 1 MiB', async () => {
    const metadata = { text: 'é'.repeat(7000) };
    const items = Array.from({ length: 160 }, (_, n) => ({ name: 'n', key: keyOf('fat', n), metadata }));
    expect((await json(['keys', 'import', fileOf(JSON.stringify(items), 'keys.json')])).imported).toBe(160);
  });

  it('reads an export back, once the keys are added to it', async () => {
    const settings = {
      name: 'Round, "trip"',
      ownerId: 'trip',
      scopes: ['a:read', 'b:*'],
      resources: [{ type: 'project', ids: ['a, b'] }],
      allowedFields: ['Query.*'],
      allowedIps: ['127.0.0.0/8'],
      requireSignature: true,
      rateLimits: [{ limit: 5, windowSeconds: 90 }],
      credits: { remaining: 3, refillAmount: 9, refillInterval: 'DAY' },
      metadata: { a: [1] },
      expiresAt: '2099-03-04T05:06:07.089Z',
    };
    await json([
      'keys',
      'import',
      fileOf(JSON.stringify([{ key: keyOf('trip', 0), settings }]), 'keys.json'),
    ]);
    const [header, row] = (await run(['keys', 'export', '--owner', 'trip'])).stdout.split('\n');
    await json(['keys', 'import', fileOf(`key,${header}\n${keyOf('trip', 1)},${row}`)]);
    expect(await stored('trip')).toMatchObject([settings, settings]);
  });
});

import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { hashKey } from 'keyscope';
import { describe, expect, it } from 'vitest';
import { deployments } from '../support/library.js';
import { fileOf, useServer } from './operator.js';

const expiresAt = '2099-03-25T10:00:00.000Z';
const rateLimits = [{ limit: 10, windowSeconds: 60 }];
const credits = (refillInterval) => ({ remaining: 1500, refillAmount: 2000, refillInterval });

/** In each sample the first key is live, and the second has stopped. */
const samples = [
  [
    'unkey.csv',
    [],
    {
      name: 'Café',
      ownerId: 'unkey',
      expiresAt,
      rateLimits,
      credits: credits('MONTH'),
      metadata: { plan: 'pro' },
    },
  ],
  [
    'better-auth.csv',
    [],
    {
      ownerId: 'better-auth',
      expiresAt,
      rateLimits,
      credits: credits('DAY'),
      scopes: ['orders:read', 'orders:write'],
    },
  ],
  [
    'kong.json',
    ['--exported-at', '2024-01-20'],
    { name: 'Imported key', ownerId: 'kong', metadata: { tags: ['gold'] } },
  ],
  ['aws.json', [], { name: 'Café', ownerId: 'aws', metadata: { plan: 'pro' } }],
  ['sanctum.csv', ['--permission', '*=orders:read'], { ownerId: '7', expiresAt, scopes: ['orders:read'] }],
  ['drf.json', [], { name: 'Café', ownerId: null, expiresAt }],
] as const;

describe.each(deployments.filter(({ available }) => available))('moving into $name', ({ options }) => {
  const { run, json, verdictOn } = useServer(() => ({ config: options(), env: { KEYSCOPE_DATA_DIR: '' } }));

  it.each(samples)('from %s, keys work as customers send them', async (name, flags, settings) => {
    const [system] = name.split('.');
    const file = resolve('test/cli/exports', name);
    const sent = (n) => `${system === 'sanctum' ? `${n}|` : ''}${system}_sample_key_000${n}`;
    const { code, stdout, stderr } = await run([
      'keys',
      'import',
      file,
      '--from',
      system,
      '--skip-inactive',
      ...flags,
    ]);
    expect([code, stdout], stderr).toEqual([0, 'Imported 1 key; 1 inactive key skipped.\n']);
    expect(stderr).toMatch(/^Skipped, since the key .*: (?:row 3|item 2)/m);
    expect(stderr).not.toMatch(/sample_key|[\w+/-]{43}/);
    expect(await json(['keys', 'list', '--limit', '1'])).toMatchObject([settings]);
    expect([await verdictOn(sent(1)), await verdictOn(sent(2))]).toEqual(['VALID', 'INVALID_API_KEY']);
    const digest = /[\w+/-]{43,}=?/.exec(readFileSync(file, 'utf8'))?.[0] ?? hashKey(sent(1));
    expect(await verdictOn(digest)).toBe('INVALID_API_KEY');
  });
});

describe('moving into a server with the sources that the command names', () => {
  const sources = [
    { header: 'X-API-Key' },
    { header: 'apikey' },
    { scheme: 'Api-Key' },
    { scheme: 'Bearer' },
  ];
  const { run, json, server } = useServer(() => ({ config: { sources } }));

  it.each([
    ['kong.json', { apikey: 'kong_sample_key_0001' }],
    ['drf.json', { authorization: 'Api-Key drf_sample_key_0001' }],
    ['sanctum.csv', { authorization: 'Bearer 1|sanctum_sample_key_0001' }],
  ])("from %s, keys work in that system's own header", async (name, headers) => {
    const [, flags] = samples.find(([sample]) => sample === name);
    const file = resolve('test/cli/exports', name);
    await run(['keys', 'import', file, '--from', name.split('.')[0], '--skip-inactive', ...flags]);
    const { body } = await server().request('{ currentApiKey { status } }', { headers });
    expect(body).toEqual({ data: { currentApiKey: { status: 'ACTIVE' } } });
  });

  it('sends rows with many objects in batches that the server takes', async () => {
    const metadata = { parts: Array(1000).fill({}) };
    const rows = Array.from({ length: 40 }, (_, index) => ({
      key: `a-key-with-many-objects-${index}`,
      metadata,
    }));
    expect(await json(['keys', 'import', fileOf(JSON.stringify(rows), 'keys.json')])).toMatchObject({
      imported: 40,
    });
  });
});

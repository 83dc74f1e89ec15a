import { createHash } from 'node:crypto';
import { generateKey, hashKey, isWellFormedKey } from 'keyscope';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/servers.js';
import { openShop } from '../support/shop.js';

const alphabet = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

test('a key has the documented shape, and its hash is the SHA-256 of the whole text', () => {
  const key = generateKey();
  expect(key).toMatch(/^ks_live_v1_[0-9A-Za-z]{16}_[0-9A-Za-z]{49}$/);
  expect(isWellFormedKey(key)).toBe(true);
  expect(hashKey(key)).toBe(createHash('sha256').update(key).digest('hex'));
});

test('secrets use every character about equally often', () => {
  const counts = new Map();
  for (let i = 0; i < 5000; i++) {
    for (const character of generateKey().slice(-49, -6))
      counts.set(character, (counts.get(character) ?? 0) + 1);
  }
  // Modulo bias from bytes would make eight characters 21% more common than the mean; 12% is seven deviations.
  const mean = (5000 * 43) / 62;
  expect(counts.size).toBe(62);
  expect(Math.max(...[...counts.values()].map((count) => Math.abs(count / mean - 1)))).toBeLessThan(0.12);
});

test('every one-character change of a key fails the checksum and is refused', async () => {
  const { issue, keyscope } = await openShop();
  const { key } = await issue();
  const changes = [...key].flatMap((own, at) =>
    [...`${alphabet}_-.`]
      .filter((other) => other !== own)
      .map((other) => key.slice(0, at) + other + key.slice(at + 1)),
  );
  changes.push(...[...key].map((_, at) => key.slice(0, at) + key.slice(at + 1)), `${key}0`);
  expect(changes.filter(isWellFormedKey)).toEqual([]);
  const verdicts = await Promise.all(changes.map((text) => keyscope.verify(text)));
  expect(new Set(verdicts.map(({ code }) => code))).toEqual(new Set(['INVALID_API_KEY']));
});

test('a secret below 128 bits, or a prefix that holds the delimiter, is refused', () => {
  expect(() => generateKey({ secretLength: 21 })).toThrow('secretLength: must be at least 22 characters');
  expect(() => generateKey({ prefix: 'a_b' })).toThrow('prefix: must be 1 to 32 letters or digits');
});

test('older keys still work after the format changes', async () => {
  const dataDir = temporaryFolder();
  const before = await openShop({ dataDir });
  const old = await before.issue();
  await before.keyscope.close();

  const keyFormat = { prefix: 'acme', version: 'v2', delimiter: '-', idLength: 12, secretLength: 22 };
  const after = await openShop({ dataDir, keyFormat });
  expect((await after.issue()).key).toMatch(/^acme-live-v2-\w{12}-\w{28}$/);
  expect(await after.codeOf(old.key)).toBe('OK');
  const { value: rotated } = await after.admin.rotate(old.apiKey.id);
  expect(rotated.key.startsWith(`acme-live-v2-${old.apiKey.id}-`)).toBe(true);
  expect(await after.codeOf(rotated.key)).toBe('OK');
});

test('a named format is used at creation and again at rotation', async () => {
  const { admin } = await openShop({ keyFormats: { partner: { prefix: 'pk' } } });
  const { value } = await admin.create({ format: 'partner', environment: 'test' });
  expect(value.key).toMatch(/^pk_test_v1_/);
  expect((await admin.rotate(value.apiKey.id)).value.key).toMatch(/^pk_test_v1_/);
  expect(await admin.create({ format: 'constructor' })).toMatchObject({
    code: 'BAD_USER_INPUT',
    input: 'format',
  });
});

test('a server accepts only the environments that it names', async () => {
  const { issue, send, codeOf, root } = await openShop({ environments: ['test'] });
  expect(await codeOf(root.key)).toBe('OK');
  const { status, errors } = await send('{ hello }', await issue({ environment: 'live' }));
  expect([status, errors[0].message]).toEqual([
    401,
    'This server does not accept keys of the "live" environment.',
  ]);
});

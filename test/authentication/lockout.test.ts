import { describe, expect, test } from 'vitest';
import { deployments, manualClock } from '../support/library.js';
import { openShop } from '../support/shop.js';

const ip = '203.0.113.9';

async function guess({ codeOf }, from = ip, texts = ['a', 'b', 'c']) {
  for (const text of texts) expect(await codeOf(text, { ip: from })).toBe('INVALID_API_KEY');
}

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);

  it('three different unknown keys lock an address, and one stale key repeated does not', async () => {
    const shop = await openShop(options());
    await guess(shop, ip, ['a', 'a', 'a', 'a', 'b', 'c']);
    const { status, code, headers } = await shop.send('{ hello }', { key: 'd', ip });
    expect([status, code]).toEqual([429, 'LOCKED_OUT']);
    expect(Number(headers['retry-after'])).toBeGreaterThan(20);
    expect(await shop.codeOf(undefined, { ip }, '{ catalogue }')).toBe('LOCKED_OUT');
    expect(await shop.codeOf('d', { ip: '203.0.113.10' })).toBe('INVALID_API_KEY');
    const { value } = await shop.admin.events({ filter: { type: 'address.locked' } });
    expect(value.nodes).toMatchObject([{ ip, details: { seconds: 30 } }]);
  });

  it('a generated key that was working goes on, and any other key does not', async () => {
    const staticKey = 'a-static-key-that-can-be-guessed';
    const shop = await openShop({ ...options(), staticKeys: [{ name: 'ci', key: staticKey }] });
    const [working, unused, imported] = [await shop.keyWith(), await shop.keyWith(), 'an-imported-key-text'];
    await shop.admin.import([{ key: imported, settings: { name: 'a' } }]);
    for (const key of [working, imported, staticKey]) expect(await shop.codeOf(key, { ip })).toBe('OK');
    await guess(shop);
    expect(await shop.codeOf(working, { ip })).toBe('OK');
    for (const key of [unused, imported, staticKey])
      expect(await shop.codeOf(key, { ip })).toBe('LOCKED_OUT');
  });
});

test('the lock doubles each time, up to an hour', async () => {
  const now = manualClock();
  const shop = await openShop({ now });
  const waits = [];
  for (let round = 0; round < 9; round++) {
    await guess(shop);
    waits.push(Number((await shop.send('{ hello }', { key: 'd', ip })).headers['retry-after']));
    now.advance(waits.at(-1));
  }
  expect(waits).toEqual([30, 60, 120, 240, 480, 960, 1920, 3600, 3600]);
});

test('guesses from one /64 add up', async () => {
  const shop = await openShop();
  for (const host of ['a', 'b', 'c']) await guess(shop, `2001:db8::${host}`, [host]);
  expect(await shop.codeOf('d', { ip: '2001:db8::d' })).toBe('LOCKED_OUT');
});

test('loopback and exempt addresses are never locked, and lockout can be turned off', async () => {
  const shop = await openShop({ lockout: { exempt: ['203.0.113.0/24'] } });
  for (const from of [ip, '127.0.0.1', '::1']) await guess(shop, from, [...'abcde']);
  await guess(await openShop({ lockout: false }), ip, [...'abcde']);
});

test('revoked keys are no guesses', async () => {
  const { issue, admin, codeOf } = await openShop();
  for (let i = 0; i < 5; i++) {
    const { key, apiKey } = await issue();
    await admin.revoke(apiKey.id);
    expect(await codeOf(key, { ip })).toBe('REVOKED_API_KEY');
  }
});

test('a right guess among many sent in parallel looks like a wrong one', async () => {
  const validateKey = (key) =>
    new Promise((resolve) => setTimeout(resolve, 20, key === 'right' && { scopes: [] }));
  const { codeOf } = await openShop({ validateKey });
  const codes = await Promise.all([...'abcdef', 'right'].map((key) => codeOf(key, { ip })));
  expect(codes.slice(3)).toEqual(Array(4).fill('LOCKED_OUT'));
});

import { expect, test } from 'vitest';
import { openShop } from '../support/shop.js';

const proxy = '198.51.100.1';

test.each([
  ['192.0.2.0/24', '::ffff:192.0.2.1', 'OK'],
  ['192.0.2.0/24', '::FFFF:c000:201', 'OK'],
  ['::ffff:192.0.2.0/120', '192.0.2.9', 'OK'],
  ['192.0.2.1', '192.0.2.1', 'OK'],
  ['2001:db8::/32', '2001:0DB8:0:0::1', 'OK'],
  ['fe80::/10', 'fe80::1%eth0.2', 'OK'],
  ['192.0.2.0/24', '192.0.3.1', 'IP_NOT_ALLOWED'],
  ['192.0.2.0/24', '::192.0.2.1', 'IP_NOT_ALLOWED'],
  ['::/0', '192.0.2.1', 'IP_NOT_ALLOWED'],
  ['0.0.0.0/0', '', 'IP_NOT_ALLOWED'],
])('a key for %s used from %j gets %s', async (range, ip, expected) => {
  const { issue, codeOf } = await openShop();
  expect(await codeOf((await issue({ allowedIps: [range] })).key, { ip })).toBe(expected);
});

test.each([
  ['192.0.2.1', 'OK'],
  ['192.0.2.1:5123', 'OK'],
  ['[2001:db8::1]:443', 'OK'],
  ['[2001:db8::1]', 'OK'],
  ['203.0.113.9, 192.0.2.1,198.51.100.2', 'OK'],
  ['192.0.2.1, 203.0.113.9', 'IP_NOT_ALLOWED'],
  ['192.0.2.1, unknown', 'IP_NOT_ALLOWED'],
  ['192.0.2.1,', 'IP_NOT_ALLOWED'],
  ['0300.0.2.1', 'IP_NOT_ALLOWED'],
  ['3221225985', 'IP_NOT_ALLOWED'],
])('X-Forwarded-For %j from a trusted proxy gets %s', async (forwarded, expected) => {
  const { issue, codeOf } = await openShop({ trustProxy: ['198.51.100.0/24'] });
  const { key } = await issue({ allowedIps: ['192.0.2.0/24', '2001:db8::/32'] });
  expect(await codeOf(key, { ip: `::ffff:${proxy}`, headers: { 'x-forwarded-for': forwarded } })).toBe(
    expected,
  );
});

test('forwarding headers count only from a trusted proxy, and only the one that is named', async () => {
  const { issue, codeOf } = await openShop({ trustProxy: [proxy], forwardedHeader: 'Forwarded' });
  const { key } = await issue({ allowedIps: ['2001:db8::/32'] });
  const forwarded = 'for=203.0.113.9, proto=https;For="[2001:db8::1]:4711"';
  expect(await codeOf(key, { ip: proxy, headers: { forwarded } })).toBe('OK');
  expect(await codeOf(key, { ip: '203.0.113.9', headers: { forwarded } })).toBe('IP_NOT_ALLOWED');
  expect(await codeOf(key, { ip: proxy, headers: { 'x-forwarded-for': '2001:db8::1' } })).toBe(
    'IP_NOT_ALLOWED',
  );
});

test('by default no proxy is trusted', async () => {
  const { issue, send } = await openShop();
  const { key } = await issue({ allowedIps: ['192.0.2.1'] });
  expect(await send('{ hello }', { key, headers: { 'x-forwarded-for': '192.0.2.1' } })).toMatchObject({
    status: 403,
    code: 'IP_NOT_ALLOWED',
  });
});

test("the server's own list binds every caller", async () => {
  const { codeOf, root } = await openShop({ allowedIps: ['192.0.2.0/24'] });
  expect(await codeOf(root.key, { ip: '192.0.2.1' })).toBe('OK');
  expect(await codeOf(root.key, { ip: '203.0.113.9' })).toBe('IP_NOT_ALLOWED');
  expect(await codeOf(undefined, { ip: '203.0.113.9' }, '{ catalogue }')).toBe('IP_NOT_ALLOWED');
});

test('requireHttps believes only a trusted proxy', async () => {
  const { codeOf, root } = await openShop({ requireHttps: true, trustProxy: [proxy] });
  const via = (ip, protocol) => codeOf(root.key, { ip, headers: { 'x-forwarded-proto': protocol } });
  expect(await via(proxy, 'HTTPS')).toBe('OK');
  for (const code of [
    await via(proxy, 'https, http'),
    await via('203.0.113.9', 'https'),
    await codeOf(root.key),
  ])
    expect(code).toBe('HTTPS_REQUIRED');
});

test('callers with no key are limited per address, and IPv6 per /64', async () => {
  const { codeOf } = await openShop({ anonymousRateLimits: [{ limit: 1, windowSeconds: 60 }] });
  const codes = [];
  for (const ip of [
    '192.0.2.1',
    '::ffff:192.0.2.1',
    '192.0.2.2',
    '2001:db8::1',
    '2001:db8::2',
    '2001:db8:0:1::1',
  ]) {
    codes.push(await codeOf(undefined, { ip }, '{ catalogue }'));
  }
  expect(codes).toEqual(['OK', 'RATE_LIMITED', 'OK', 'OK', 'RATE_LIMITED', 'OK']);
});

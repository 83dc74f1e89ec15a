import { signRequest } from 'keyscope/client';
import { describe, expect, test, vi } from 'vitest';
import { deployments, manualClock, requestFrom, secret } from '../support/library.js';
import { temporaryFolder } from '../support/servers.js';
import { openShop } from '../support/shop.js';

const query = JSON.stringify({ query: '{ hello }' });
const mutation = JSON.stringify({ query: 'mutation { cancel }' });

async function signed({ signingSecret }, rawBody, more) {
  return { rawBody, headers: await signRequest({ signingSecret, payload: rawBody, ...more }) };
}

test.each([
  [undefined, '449accf9f72dcb3849092af3787fa4aead763468dd642df922030e301a04093a'],
  ['n-0001', '2935e879577ec4fcf05ad330e53261e449b6a147e253627ddb0fa0c5568fc34a'],
])(
  'the test vector with nonce %s is what the client makes and the server accepts',
  async (nonce, signature) => {
    const pair = { key: 'a-static-key-for-the-vector', signingSecret: 'example-signing-secret' };
    const request = await signed(pair, '{"query":"{ currentApiKey { id } }"}', {
      timestamp: 1703001234,
      nonce,
    });
    expect(request.headers['X-API-Signature']).toBe(signature);
    const { codeOf } = await openShop({
      now: () => 1703001234_000,
      staticKeys: [{ name: 'vector', ...pair, requireSignature: true }],
    });
    expect(await codeOf(pair.key, request)).toBe('OK');
  },
);

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);

  async function open(more) {
    const shop = await openShop({ ...options(), ...more });
    const pair = await shop.issue({ scopes: ['*'], requireSignature: true });
    return { ...shop, pair, code: (request) => shop.codeOf(pair.key, request) };
  }

  it('a signature is demanded, and a changed body is refused', async () => {
    const { code, pair } = await open();
    const request = await signed(pair, query);
    expect(await code({ rawBody: query })).toBe('SIGNATURE_REQUIRED');
    expect(await code({ ...request, rawBody: `${query} ` })).toBe('INVALID_SIGNATURE');
    expect([await code(request), await code(request)]).toEqual(['OK', 'OK']);
  });

  it('a GET is signed over its raw query string', async () => {
    const { code, pair } = await open();
    const { headers } = await signed(pair, 'query=%7Bhello%7D');
    expect(await code({ method: 'GET', url: '/graphql?query=%7Bhello%7D', headers })).toBe('OK');
    expect(await code({ method: 'GET', url: '/graphql?query={hello}', headers })).toBe('INVALID_SIGNATURE');
  });

  it('a signed mutation runs once, however its signature is spelt', async () => {
    const { code, pair, calls } = await open();
    const request = await signed(pair, mutation);
    const codes = await Promise.all(Array.from({ length: 10 }, () => code(request)));
    expect(codes.sort()).toEqual(['OK', ...Array(9).fill('REPLAYED_REQUEST')]);
    const headers = {
      ...request.headers,
      'X-API-Signature': request.headers['X-API-Signature'].toUpperCase(),
    };
    expect([await code({ ...request, headers }), calls.cancel]).toEqual(['REPLAYED_REQUEST', 1]);
  });

  it('a signed batch of mutations runs whole, once', async () => {
    const { code, pair, calls } = await open();
    const request = await signed(pair, `[${mutation},${mutation}]`);
    expect([await code(request), await code(request), calls.cancel]).toEqual(['OK', 'REPLAYED_REQUEST', 2]);
  });

  it('a nonce is accepted once, and cannot be moved into the payload', async () => {
    const { code, pair } = await open();
    const { headers } = await signed(pair, 'a=1&query={hello}', { nonce: 'n' });
    const get = (search, sent) => code({ method: 'GET', url: `/graphql?${search}`, headers: sent });
    expect([await get('a=1&query={hello}', headers), await get('a=1&query={hello}', headers)]).toEqual([
      'OK',
      'REPLAYED_REQUEST',
    ]);
    const { 'X-Nonce': nonce, ...stripped } = headers;
    expect(await get(`${nonce}.a=1&query={hello}`, stripped)).toBe('REPLAYED_REQUEST');
    expect(await code(await signed(pair, query, { nonce: 'n' }))).toBe('REPLAYED_REQUEST');
    expect(await code(await signed(pair, query, { nonce: 'n.2' }))).toBe('INVALID_SIGNATURE');
  });

  it('a new signing secret stops the old at once, and in a grace each text keeps its own', async () => {
    const { code, codeOf, pair, admin } = await open();
    await code(await signed(pair, query));
    const { value: signingSecret } = await admin.rotateSigningSecret(pair.apiKey.id);
    expect([
      await code(await signed(pair, query)),
      await code(await signed({ signingSecret }, query)),
    ]).toEqual(['INVALID_SIGNATURE', 'OK']);
    const { value: next } = await admin.rotate(pair.apiKey.id, 60);
    expect(await code(await signed({ signingSecret }, query))).toBe('OK');
    expect(await codeOf(next.key, await signed({ signingSecret }, query))).toBe('INVALID_SIGNATURE');
  });

  it('a key that must sign makes only keys that must', async () => {
    const { code, pair } = await open();
    const create = async (more) =>
      code(
        await signed(
          pair,
          JSON.stringify({ query: `mutation { createApiKey(input: { name: "a" ${more} }) { key } }` }),
        ),
      );
    expect([await create(''), await create('requireSignature: true')]).toEqual(['FORBIDDEN', 'OK']);
  });
});

test('a timestamp counts for 300 seconds either way, and one in milliseconds is named as such', async () => {
  const now = manualClock();
  const { send, root } = await openShop({ now });
  const at = async (timestamp) => send('', { key: root.key, ...(await signed(root, query, { timestamp })) });
  const codes = await Promise.all(
    [-301, -300, 300, 301].map(async (offset) => (await at(now() / 1000 + offset)).code),
  );
  expect(codes).toEqual(['TIMESTAMP_EXPIRED', undefined, undefined, 'TIMESTAMP_EXPIRED']);
  expect((await at(now())).errors[0].message).toContain('milliseconds');
});

test('a signature that is sent is always checked', async () => {
  const rootKey = 'a-static-root-key-with-no-signing-secret';
  const { codeOf, root } = await openShop({ rootKey });
  const wrong = await signed({ signingSecret: 'wrong' }, JSON.stringify({ query: '{ catalogue }' }));
  expect([
    await codeOf(root.key, wrong),
    await codeOf(rootKey, wrong),
    await codeOf(undefined, wrong),
  ]).toEqual(['INVALID_SIGNATURE', 'INVALID_SIGNATURE', 'MISSING_API_KEY']);
});

test('a host that has not supplied the raw body is told how', async () => {
  const { keyscope, root } = await openShop();
  const { headers } = await signed(root, query);
  const request = requestFrom({ key: root.key, headers: { ...headers, 'content-length': '20' } });
  await expect(keyscope.context(request)).rejects.toThrow('Pass { rawBody }');
  expect((await keyscope.context(request, { rawBody: Buffer.from(query) })).auth.key.id).toBe(root.apiKey.id);
});

test('the server secret can be rotated, and then dropped', async () => {
  const dataDir = temporaryFolder();
  const newer = 'a-newer-secret-for-the-same-store-than-before';
  const first = await openShop({ dataDir, secret });
  const pair = await first.issue();
  await first.keyscope.close();

  const wrong = await openShop({ dataDir, secret: newer });
  expect([await wrong.codeOf(pair.key), await wrong.codeOf(pair.key, await signed(pair, query))]).toEqual([
    'OK',
    'SERVICE_UNAVAILABLE',
  ]);
  expect(wrong.keyscope.logs[0].message).toContain('does not open the stored signing secrets');
  await wrong.keyscope.close();

  const both = await openShop({ dataDir, secret: [newer, secret] });
  expect(await both.codeOf(pair.key, await signed(pair, query))).toBe('OK');
  await vi.waitFor(
    () => expect(both.keyscope.logs).toContainEqual(expect.objectContaining({ unreadable: 0 })),
    10_000,
  );
  await both.keyscope.close();

  expect(await (await openShop({ dataDir, secret: newer })).codeOf(pair.key, await signed(pair, query))).toBe(
    'OK',
  );
});

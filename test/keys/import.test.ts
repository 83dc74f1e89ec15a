import { createHash } from 'node:crypto';
import { generateKey, hashKey } from 'keyscope';
import { describe, expect, test } from 'vitest';
import { deployments } from '../support/library.js';
import { openShop } from '../support/shop.js';

const settings = { name: 'legacy', scopes: ['orders:read'] };
const sha256 = (text, encoding) => createHash('sha256').update(text).digest(encoding);

describe.each(deployments)('on $name', ({ available, options }) => {
  const it = test.skipIf(!available);

  it('keys come in as text or as a hash in any spelling, and a repeat adds nothing', async () => {
    const { admin, codeOf } = await openShop(options());
    const texts = [
      'legacy-key-as-text',
      'legacy-key-in-hex1',
      'legacy-key-base64',
      'legacy-key-base64url',
      generateKey(),
    ];
    const inputs = [
      { key: ` ${texts[0]}\n` },
      { sha256: sha256(texts[1], 'hex').toUpperCase() },
      { sha256: sha256(texts[2], 'base64') },
      { sha256: sha256(texts[3], 'base64url') },
      { key: texts[4] },
    ].map((input) => ({ ...input, settings }));
    const codes = async () =>
      new Set(await Promise.all(texts.map((key) => codeOf(key, {}, '{ order(id: 1) }'))));

    expect((await admin.import(inputs, true)).value).toEqual({
      imported: 5,
      alreadyPresent: 0,
      problems: [],
    });
    expect(await codes()).toEqual(new Set(['INVALID_API_KEY']));
    const reports = await Promise.all([admin.import(inputs), admin.import(inputs)]);
    expect(reports.map(({ value }) => [value.imported, value.alreadyPresent]).sort()).toEqual([
      [0, 5],
      [5, 0],
    ]);
    expect(await codes()).toEqual(new Set(['OK']));
    const { value } = await admin.list({ filter: { sha256: hashKey(texts[0]) } });
    expect(value.nodes.map(({ hint }) => hint)).toEqual([`imported_${value.nodes[0].id}`]);
  });

  it('every problem is reported by its index, and nothing is written', async () => {
    const { admin } = await openShop(options());
    const key = 'a-good-legacy-key-text';
    const { value } = await admin.import([
      { key, settings },
      { key: 'short', settings },
      { settings },
      { sha256: 'abc', settings },
      { sha256: hashKey(''), settings },
      { sha256: hashKey(key), settings },
      { key: `${key}2`, settings: { name: 'a', scopes: ['a b'] } },
    ]);
    expect(value.problems.map(({ index }) => index)).toEqual([1, 2, 3, 4, 5, 6]);
    expect(value.problems[5].message).toContain('settings.scopes.0');
    expect(JSON.stringify(value)).not.toContain(key);
    expect([value.imported, (await admin.list()).value.nodes.length]).toEqual([0, 1]);
  });

  it('repeating an import does not bring back a key that was rotated away', async () => {
    const { admin, codeOf, as } = await openShop(options());
    const inputs = [{ key: 'a-leaked-legacy-key', settings }];
    await admin.import(inputs);
    const { id } = (await as(inputs[0].key).current()).value;
    await admin.rotate(id);
    await admin.rotate(id);
    expect((await admin.import(inputs)).value).toMatchObject({ imported: 0, alreadyPresent: 1 });
    expect(await codeOf(inputs[0].key)).toBe('INVALID_API_KEY');
  });
});

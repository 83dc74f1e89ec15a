import { expect, test } from 'vitest';
import { Vault } from '../../src/keys/vault.js';

test('a sealed secret opens only unchanged, for its own key, under a configured secret', () => {
  const vault = new Vault(['one']);
  const sealed = vault.seal('key', 'text');
  expect([new Vault(['two', 'one']).open('key', sealed), sealed === vault.seal('key', 'text')]).toEqual([
    'text',
    false,
  ]);
  const flipped = sealed.replace(
    /\.(.)([^.]*\.[^.]*)$/,
    (_, first, rest) => `.${first === 'A' ? 'B' : 'A'}${rest}`,
  );
  const attempts = [
    vault.open('other', sealed),
    vault.open('key', flipped),
    vault.open('key', sealed.slice(0, -6)),
    new Vault(['two']).open('key', sealed),
  ];
  expect(attempts).toEqual([null, null, null, null]);
});

/** From a row's key or hash to the hash that is sent. */
import { parseWith } from '../../errors.js';
import { hashKey } from '../../keys/format.js';
import { importSchema } from '../../keys/inputs.js';
import { Failure } from '../failure.js';
import { idOf } from './cells.js';
import { column, type Values } from './columns.js';

export type KeysAre = 'text' | 'hashes';
export type Secret = { sha256: string; sha512?: never } | { sha512: string; sha256?: never };

/** psql's bytes, and the names that programs put before a digest. */
const digestLabel = /^(?:\\{1,2}x|0x(?=[0-9a-f]{64,}$)|sha-?(?:256|512)(?:\$\$|[:=]))/i;
/** From MD5 to SHA-512. */
const hexDigest = /^(?:[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{56}|[0-9a-f]{64}|[0-9a-f]{96}|[0-9a-f]{128})$/i;
/** The last character of base64 has spare bits, which are zero. */
const base64Digest =
  /^(?:[\w+/-]{42}[AEIMQUYcgkosw048]=?|[\w+/-]{85}[AQgw](?:==)?|[\w+/-]{22}==|[\w+/-]{27}=)$/;
const saltedHash =
  /^(?:\$(?:2[abxy]?|argon2\w+|scrypt|pbkdf2[\w-]*|[156])|pbkdf2_\w+|argon2|bcrypt\w*|scrypt|plain_\w+)\$/;

const digestOf = (value: unknown): string => idOf(value).replace(digestLabel, '');
const isDigest = (text: string): boolean => hexDigest.test(text) || base64Digest.test(text);

function sortKey(key: string, keysAre: KeysAre | undefined): Record<string, string> {
  const digest = digestOf(key);
  if (keysAre === 'hashes') return digest.length > 64 ? { sha512: digest } : { sha256: digest };
  if (keysAre === 'text' || !isDigest(digest)) return { key };
  throw new Failure(
    'key: looks like a hash; compare it with the key that its customer sends, and add --keys-are hashes if they differ, or --keys-are text only if they are the same',
  );
}

/** The key's text is checked by the server's own rules, and only its hash is kept. */
export function readSecret(values: Values, keysAre: KeysAre | undefined): Secret {
  const text = column(values, 'key', idOf);
  const digests = { sha256: column(values, 'sha256', digestOf), sha512: column(values, 'sha512', digestOf) };
  const cells = [text, digests.sha256, digests.sha512].filter((cell) => cell !== undefined);
  if (cells.length === 0) throw new Failure('has no key or sha256; remove it if it is a total or a note');
  if (cells.length > 1) throw new Failure('give exactly one of key and sha256, or sha512');
  if (cells.some((cell) => saltedHash.test(cell)))
    throw new Failure('has a salted hash, which cannot be imported; its customer needs a new key');
  const { key, sha256, sha512 } = parseWith(
    importSchema,
    { ...digests, ...(text === undefined ? {} : sortKey(text, keysAre)), settings: null },
    (input, problem) => new Failure(input === 'input' ? problem : `${input}: ${problem}`),
  );
  return sha512 ? { sha512 } : { sha256: sha256 ?? hashKey(key ?? '') };
}

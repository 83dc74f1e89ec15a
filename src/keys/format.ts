import { hash, randomInt } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { badSetting, parseWith } from '../errors.js';

const base62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const checksumLength = 6;

/** The shape of new keys: `<prefix>_<environment>_<version>_<id>_<secret><checksum>`. */
export interface KeyFormat {
  /** Default `ks`. */
  prefix?: string;
  /** Default `v1`. */
  version?: string;
  /** `_` (the default), `-` or `.`. */
  delimiter?: '_' | '-' | '.';
  /** In base62 characters, 12 to 64. Default 16. */
  idLength?: number;
  /** In base62 characters, 22 (128 bits) to 128. Default 43 (256 bits). */
  secretLength?: number;
}

const word = z.string().regex(/^[A-Za-z0-9]{1,32}$/, 'must be 1 to 32 letters or digits');

export const environmentSchema = word;

export const keyFormatSchema = z.strictObject({
  prefix: word.default('ks'),
  version: word.default('v1'),
  delimiter: z.enum(['_', '-', '.']).default('_'),
  idLength: z.int().min(12).max(64).default(16),
  secretLength: z.int().min(22, 'must be at least 22 characters, which is 128 bits').max(128).default(43),
});

/** Every format that the options allow, so that a key outlives the format that it was issued in. */
const anyFormat = String.raw`[A-Za-z0-9]{1,32}([_.-])[A-Za-z0-9]{1,32}\1[A-Za-z0-9]{1,32}\1([A-Za-z0-9]{12,64})\1[A-Za-z0-9]{28,134}`;
const wholeKey = new RegExp(`^${anyFormat}$`);
const keyInText = new RegExp(`(?<![A-Za-z0-9])${anyFormat}`, 'g');

/** `randomInt` rejects out-of-range samples, so there is no modulo bias. */
export function randomBase62(length: number): string {
  let text = '';
  while (text.length < length) text += base62.charAt(randomInt(base62.length));
  return text;
}

function checksum(text: string): string {
  let digits = '';
  for (let rest = crc32(text); digits.length < checksumLength; rest = Math.floor(rest / 62)) {
    digits = base62.charAt(rest % 62) + digits;
  }
  return digits;
}

export function composeKey(
  format: Required<KeyFormat>,
  environment: string,
  id: string,
): { text: string; hint: string } {
  const hint = [format.prefix, environment, format.version, id].join(format.delimiter);
  const body = hint + format.delimiter + randomBase62(format.secretLength);
  return { text: body + checksum(body), hint };
}

/** The id inside a generated key, or null if the shape or the checksum is wrong. */
export function idInKey(text: string): string | null {
  const id = wholeKey.exec(text)?.[2];
  return id !== undefined && text.endsWith(checksum(text.slice(0, -checksumLength))) ? id : null;
}

/** Makes key text without storing it, for a static key or for `importApiKeys`. */
export function generateKey(options: KeyFormat & { environment?: string } = {}): string {
  const schema = keyFormatSchema.extend({ environment: environmentSchema.default('live') });
  const format = parseWith(schema, options, badSetting);
  return composeKey(format, format.environment, randomBase62(format.idLength)).text;
}

/** Whether text has the shape and checksum of a Keyscope key, in any format. It reads no store. */
export function isWellFormedKey(text: string): boolean {
  return idInKey(text) !== null;
}

/** The hex SHA-256 of the whole key text: all that the store keeps of it. */
export function hashKey(text: string): string {
  return hash('sha256', text);
}

/** What is kept of a key that was imported by its SHA-512: half of it, the size of every other stored hash. */
export function shortenSha512(hex: string): string {
  return hex.slice(0, 64);
}

/** Sanctum's clients put a row's id and a bar before the secret. */
function afterBar(text: string): string | undefined {
  return /^[\w-]{1,64}\|(.+)$/.exec(text)?.[1];
}

/** Each hash that an imported key with this text may be stored under. */
export function importedHashesOf(text: string): string[] {
  const secret = afterBar(text);
  return [text, ...(secret ? [secret] : [])].flatMap((part) => [
    hashKey(part),
    shortenSha512(hash('sha512', part)),
  ]);
}

/** A credential as code may quote it. A very short one is left alone, since it may be an ordinary word. */
function spellingsOf(credential: string | null | undefined): string[] {
  if (!credential) return [];
  const inUrl = new URLSearchParams({ credential }).toString().slice('credential='.length);
  const spellings = [credential, JSON.stringify(credential).slice(1, -1), inUrl, afterBar(credential) ?? ''];
  return [...new Set(spellings)].filter(({ length }) => length >= 8);
}

/** Removes whatever looks like a key, a signing secret or a token from text that is about to be kept or shown. */
export function redactCredentials(text: string, ...presented: (string | null | undefined)[]): string {
  return presented
    .flatMap(spellingsOf)
    .reduce((rest, spelling) => rest.replaceAll(spelling, '[redacted]'), text)
    .replace(keyInText, '[redacted]')
    .replace(/kss_[A-Za-z0-9]{43}|(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]*/g, '[redacted]');
}

export function generateSigningSecret(): string {
  return `kss_${randomBase62(43)}`;
}

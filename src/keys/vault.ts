import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const derive = (secret: string, purpose: string, bytes: number): Buffer =>
  Buffer.from(hkdfSync('sha256', secret, 'keyscope', purpose, bytes));

/**
 * Encrypts signing secrets with AES-256-GCM, as `v1.<secret's label>.<iv>.<ciphertext>.<tag>`.
 * The key's id is authenticated too, so a sealed value copied to another record does not open.
 */
export class Vault {
  readonly #keys: Map<string, Buffer>;
  readonly #newestLabel: string;
  readonly #newestKey: Buffer;

  /** Seals with the first secret, and opens with any. */
  constructor(secrets: readonly [string, ...string[]]) {
    const entry = (secret: string): [string, Buffer] => [
      derive(secret, 'label', 6).toString('base64url'),
      derive(secret, 'signing secrets', 32),
    ];
    this.#keys = new Map(secrets.map(entry));
    [this.#newestLabel, this.#newestKey] = entry(secrets[0]);
  }

  get isRotating(): boolean {
    return this.#keys.size > 1;
  }

  seal(keyId: string, text: string): string {
    const iv = randomBytes(12);
    const cipher = createCipheriv('aes-256-gcm', this.#newestKey, iv).setAAD(Buffer.from(keyId));
    const parts = [iv, Buffer.concat([cipher.update(text), cipher.final()]), cipher.getAuthTag()];
    return ['v1', this.#newestLabel, ...parts.map((part) => part.toString('base64url'))].join('.');
  }

  /** Null if no configured secret sealed this value for this key. */
  open(keyId: string, sealed: string): string | null {
    const [version, label = '', ...parts] = sealed.split('.');
    const [iv, ciphertext, tag] = parts.map((part) => Buffer.from(part, 'base64url'));
    const key = this.#keys.get(label);
    if (version !== 'v1' || !key || !iv || !ciphertext || !tag) return null;
    try {
      const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: 16 });
      decipher.setAAD(Buffer.from(keyId)).setAuthTag(tag);
      return Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString();
    } catch {
      return null;
    }
  }

  isCurrent(sealed: string): boolean {
    return sealed.split('.')[1] === this.#newestLabel;
  }

  /** The same value under the newest secret. One that cannot be opened comes back unchanged. */
  reseal(keyId: string, sealed: string): string {
    const text = this.open(keyId, sealed);
    return text === null ? sealed : this.seal(keyId, text);
  }
}

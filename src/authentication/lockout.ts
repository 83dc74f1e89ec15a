import { createHmac } from 'node:crypto';
import { type Address, type AddressRange, inRanges } from '../access/addresses.js';
import { boundedMap } from '../bounded-map.js';

export interface LockoutPolicy {
  readonly attempts: number;
  readonly windowSeconds: number;
  readonly lockSeconds: number;
  readonly maxLockSeconds: number;
}

/** How long a key that worked is remembered as such. */
export const workingMemoryMs = 86_400_000;

/** What nodes share of lockouts. */
export interface Locks {
  /** The time left on a network's lock, or 0. */
  lockedForMs(network: string): Promise<number>;
  /** Notes one unknown key. Gives the length of the lock that this began, or 0. */
  strike(network: string, fingerprint: string, policy: LockoutPolicy): Promise<number>;
  markWorking(fingerprint: string): Promise<void>;
  wasWorking(fingerprint: string): Promise<boolean>;
}

export interface LockoutOptions extends LockoutPolicy {
  readonly exempt: readonly AddressRange[];
}

/** Locks out addresses that guess, while keys that were working go on working from them. */
export class Lockout {
  readonly #locks: Locks;
  readonly #options: LockoutOptions | null;
  readonly #secret: string;
  /** Hashes of the generated keys and tokens that this node has admitted. */
  readonly #working = boundedMap<true>(100_000, { ttl: workingMemoryMs / 2, ttlResolution: 1000 });
  readonly #proven = boundedMap<true>(20_000);

  constructor(locks: Locks, options: LockoutOptions | null, secret: string) {
    this.#locks = locks;
    this.#options = options;
    this.#secret = secret;
  }

  /** Whether `lockedForMs` has to be asked. It is not for a warm key, which keeps that path at one round trip. */
  concerns(address: Address | null, hash: string | null): address is Address {
    return this.#canLock(address) && (hash === null || !this.#working.has(hash));
  }

  async lockedForMs(address: Address, hash: string | null): Promise<number> {
    const waitMs = await this.#locks.lockedForMs(address.network);
    return waitMs > 0 && hash !== null && (await this.#locks.wasWorking(this.#fingerprint(hash)))
      ? 0
      : waitMs;
  }

  /** Gives the length of the lock that this unknown key began, or 0. */
  async strike(address: Address | null, hash: string): Promise<number> {
    if (!this.#options || !this.#canLock(address)) return 0;
    return this.#locks.strike(address.network, this.#fingerprint(hash), this.#options);
  }

  /**
   * Guesses sent in parallel all pass the first check. So text that could be guessed is checked again after its
   * lookup, right or wrong, until it has once been right from that network.
   */
  async lockedMeanwhileMs(address: Address | null, hash: string, isRight: boolean): Promise<number> {
    if (!this.#canLock(address) || (isRight && this.#proven.has(`${address.network} ${hash}`))) return 0;
    const waitMs = await this.#locks.lockedForMs(address.network);
    if (isRight && waitMs === 0) this.#proven.set(`${address.network} ${hash}`, true);
    return waitMs;
  }

  /** Only for text that cannot be guessed: from a locked address, a right guess must look like a wrong one. */
  noteWorking(hash: string, { shared }: { shared: boolean }): void {
    if (!this.#options || this.#working.has(hash)) return;
    this.#working.set(hash, true);
    if (shared) this.#locks.markWorking(this.#fingerprint(hash)).catch(() => this.#working.delete(hash));
  }

  #canLock(address: Address | null): address is Address {
    return (
      this.#options !== null &&
      address !== null &&
      !address.loopback &&
      !inRanges(this.#options.exempt, address)
    );
  }

  /** Keyed, because a wrong guess may be someone's password for something else. */
  #fingerprint(hash: string): string {
    return createHmac('sha256', this.#secret).update(`lockout:${hash}`).digest('base64url').slice(0, 22);
  }
}

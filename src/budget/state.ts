import type { RateLimit } from '../keys/record.js';

/**
 * A window is kept as at most this many slices, each a count and the time of its latest call. A slice leaves the
 * window when its latest call does, so a call is remembered for at most 5% too long and never too briefly.
 */
export const slicesPerWindow = 20;

/** Longer than the span in which one timestamp is accepted. */
export const replayMemoryMs = 660_000;

export interface WindowCharge extends RateLimit {
  /** Tells a field's window from the key's own, whose name is empty. */
  readonly name: string;
  readonly cost: number;
}

/** Everything that is decided in one atomic step. Nothing is counted or claimed unless all of it passes. */
export interface Charge {
  /** A key's family, or an address. */
  readonly subject: string;
  /** The stamp of the cached record that the request relies on. */
  readonly stamp?: string | undefined;
  readonly windows: readonly WindowCharge[];
  /** Values that must not have been claimed before. With `claim`, this request claims them. */
  readonly replay?: { readonly ids: readonly string[]; readonly claim: boolean } | undefined;
}

export interface WindowStatus {
  readonly limit: number;
  readonly remaining: number;
  /** Until the window next has more room or, when it refused, room for this charge. */
  readonly resetMs: number;
}

export type ChargeResult =
  /** `window` is the one with the least room. */
  | { readonly outcome: 'admitted'; readonly window: WindowStatus | null }
  /** `window` is the one with the longest wait, and `index` its place in the charge. */
  | { readonly outcome: 'limited'; readonly window: WindowStatus; readonly index: number }
  | { readonly outcome: 'stale' | 'replayed' };

export interface LockoutPolicy {
  readonly attempts: number;
  readonly windowSeconds: number;
  readonly lockSeconds: number;
  readonly maxLockSeconds: number;
}

/** How long a key that worked is remembered as such. */
export const workingMemoryMs = 86_400_000;

/** The short-lived state that nodes share. Losing it restarts windows, lockouts and replay memory, and nothing else. */
export interface LimitState {
  charge(charge: Charge): Promise<ChargeResult>;

  /** The subject's stamp, made if need be. Null while a writer is at work, or where no stamps are kept. */
  readStamp(subject: string): Promise<string | null>;
  /** Voids the stamp, and lets no new one be made until this writer ends. */
  beginChange(subject: string, writer: string): Promise<void>;
  endChange(subject: string, writer: string): Promise<void>;

  /** The time left on a network's lock, or 0. */
  lockedForMs(network: string): Promise<number>;
  /** Notes one unknown key. Gives the length of the lock that this began, or 0. */
  strike(network: string, fingerprint: string, policy: LockoutPolicy): Promise<number>;
  markWorking(fingerprint: string): Promise<void>;
  wasWorking(fingerprint: string): Promise<boolean>;
}

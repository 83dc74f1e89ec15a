import type { RateLimit } from '../keys/record.js';

/**
 * A window is kept as at most this many slices, each a count and the time of its latest call. A slice leaves the
 * window when its latest call does, so a call is remembered for at most 5% too long and never too briefly.
 */
export const slicesPerWindow = 20;

/** Longer than the span in which one timestamp is accepted. */
export const replayMemoryMs = 660_000;

export interface WindowCharge extends RateLimit {
  /** Empty for the key's own windows, `reserve` for its reserve, and a field's coordinate for that field's. */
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

/** Takes a charge's counts out of the slices that they went into. Call it once at most. */
export type Refund = (options: { releaseClaim: boolean }) => Promise<void>;

export type ChargeResult =
  /** `window` is the one with the least room. `refund` is absent where nothing was taken. */
  | {
      readonly outcome: 'admitted';
      readonly window: WindowStatus | null;
      readonly refund?: Refund | undefined;
    }
  /** `window` is the one with the longest wait, and `index` its place in the charge. */
  | { readonly outcome: 'limited'; readonly window: WindowStatus; readonly index: number }
  | { readonly outcome: 'stale' | 'replayed' };

/** The windows and the replay memory that nodes share. */
export interface Counters {
  charge(charge: Charge): Promise<ChargeResult>;
}

export function takesAnything({ windows, replay }: Charge): boolean {
  return windows.length > 0 || replay?.claim === true;
}

import type { RateLimit } from '../keys/record.js';

/**
 * A window is kept as at most this many slices, each a count and the time of its latest call. A slice leaves the
 * window when its latest call does, so a call is remembered for at most 5% too long and never too briefly.
 */
export const slicesPerWindow = 20;

/** Longer than the span in which one timestamp is accepted. */
export const replayMemoryMs = 660_000;

export interface WindowCharge extends RateLimit {
  /** Empty for the key's own windows, `reserve` or `cost` for those, and a field's coordinate for that field's. */
  readonly name: string;
  readonly cost: number;
}

export interface SubjectCharge {
  /** A key's family, an owner, a user or an address. */
  readonly subject: string;
  /** The stamp of the cached record that the request relies on. */
  readonly stamp?: string | undefined;
  readonly windows: readonly WindowCharge[];
}

/** Everything that is decided in one step. Nothing is counted or claimed unless all of it passes. */
export interface Charge extends SubjectCharge {
  /** The part that falls on the caller's owner. */
  readonly shared?: SubjectCharge | undefined;
  /** Values that must not have been claimed before. With `claim`, this request claims them. */
  readonly replay?: { readonly ids: readonly string[]; readonly claim: boolean } | undefined;
}

export interface WindowStatus {
  readonly limit: number;
  readonly remaining: number;
  /** Until the window next has more room or, when it refused, room for this charge. */
  readonly resetMs: number;
}

/** Takes a charge's counts, or only `part` of each, out of the slices that they went into. Call it once at most. */
export type Refund = (options: { releaseClaim: boolean; part?: number }) => Promise<void>;

export type ChargeResult =
  /** `window` is the one with the least room. `refund` is absent where nothing was taken. */
  | {
      readonly outcome: 'admitted';
      readonly window: WindowStatus | null;
      readonly refund?: Refund | undefined;
    }
  /** `window` is the one with the longest wait, and `index` its place among the charge's own, then its shared ones. */
  | { readonly outcome: 'limited'; readonly window: WindowStatus; readonly index: number }
  | { readonly outcome: 'stale' | 'replayed' };

/** The windows and the replay memory that nodes share. */
export interface Counters {
  charge(charge: Charge): Promise<ChargeResult>;
}

export function takesAnything({ windows, shared, replay }: Charge): boolean {
  return windows.length > 0 || replay?.claim === true || (shared !== undefined && shared.windows.length > 0);
}

/** Whether there is nothing to take or to check. */
export function isEmpty(charge: Charge): boolean {
  const { stamp, replay, shared } = charge;
  return stamp === undefined && shared?.stamp === undefined && !replay && !takesAnything(charge);
}

/** How many more calls the tightest of these limits has room for. No window can take this charge, so none counts it. */
export async function roomIn(
  counters: Counters,
  subject: string,
  limits: readonly RateLimit[],
): Promise<number | null> {
  const results = await Promise.all(
    limits.map((limit) =>
      counters.charge({ subject, windows: [{ ...limit, name: '', cost: limit.limit + 1 }] }),
    ),
  );
  const rooms = results.map((result) => (result.outcome === 'limited' ? result.window.remaining : 0));
  return rooms.length > 0 ? Math.min(...rooms) : null;
}

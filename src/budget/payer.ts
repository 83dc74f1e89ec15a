import type { CachedStamps } from '../authentication/authenticator.js';
import type { Caller } from '../authentication/caller.js';
import type { Visit } from '../authentication/visit.js';
import type { Balance } from '../keys/credits.js';
import type { RateLimit } from '../keys/record.js';
import type { Charge, Counters, WindowCharge } from './counters.js';

export interface BudgetServices {
  readonly counters: Counters;
  readonly anonymousRateLimits: readonly RateLimit[];
  readonly anonymousCostLimits: readonly RateLimit[];
  readonly now: () => number;
  /** Negative for credits that are given back. */
  readonly onCreditsSpent: (caller: Caller, credits: number, at: number) => void;
  readonly onBalanceUsed: (balance: Balance, wasRefused: boolean) => void;
  readonly onRefundFailed: (error: unknown) => void;
  readonly onCorrectionFailed: (error: unknown) => void;
}

/** Whose budget one request draws on. */
export interface Payer {
  readonly services: BudgetServices;
  readonly caller: Caller | null;
  readonly visit: Visit;
}

/** The windows that something counts in: the caller's own, and those that it shares with its owner's other keys. */
export interface Windows {
  readonly own: readonly WindowCharge[];
  readonly owners: readonly WindowCharge[];
}

export const none: readonly never[] = [];

/** A caller's own windows are its family's, a pooled key's are its owner's, and an anonymous caller's are its address's. */
export function toCharge(
  { caller, visit }: Payer,
  { own, owners }: Windows,
  replay?: Charge['replay'],
  stamps?: CachedStamps,
): Charge {
  const subject = caller?.family ?? `address:${visit.address?.network ?? 'unknown'}`;
  if (!caller?.shared) return { subject, stamp: stamps?.stamp, windows: own, replay, shared: undefined };
  const { isPooled } = caller;
  const windows = isPooled ? [...own, ...owners] : owners;
  const shared = { subject: caller.shared.subject, stamp: stamps?.ownerStamp, windows };
  return { subject, stamp: stamps?.stamp, windows: isPooled ? none : own, replay, shared };
}

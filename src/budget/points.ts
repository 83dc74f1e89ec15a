import type { RateLimit } from '../keys/record.js';
import type { MaybePromise } from '../maybe-promise.js';
import { type CostReport, refuse, type Refusal, refuseFor } from '../refusal.js';
import type { ChargeResult, Refund, WindowCharge, WindowStatus } from './counters.js';
import { none, type Payer, toCharge } from './payer.js';

/** What an answer held is counted even past the limit, since the work is done. */
const neverReached = 2 ** 52;

const formatted = (points: number): string => points.toLocaleString('en');

/** The cost of one operation in its caller's cost limits: charged by its estimate, then corrected to what was served. */
export class Points {
  readonly #payer: Payer;
  readonly #estimated: number;
  readonly #own: readonly RateLimit[];
  readonly #owners: readonly RateLimit[];
  #tightest: WindowStatus | null = null;
  #refund: Refund | undefined;

  constructor(payer: Payer, estimated: number) {
    const { caller, services } = payer;
    this.#payer = payer;
    this.#estimated = estimated;
    this.#own = caller ? caller.key.costLimits : services.anonymousCostLimits;
    this.#owners = caller?.shared?.costLimits ?? none;
  }

  get isOwed(): boolean {
    return this.#estimated > 0 && this.#hasLimits;
  }

  /** Charges the estimate. Gives the way to take it back, or why there is no room. */
  async take(): Promise<Refund | Refusal> {
    const result = await this.#charge(this.#estimated);
    if (result.outcome === 'limited') return this.#refusal(result.window);
    if (result.outcome !== 'admitted' || !result.refund) return refuse('SERVICE_UNAVAILABLE');
    this.#tightest = result.window;
    return (this.#refund = result.refund);
  }

  /** If the correction cannot be stored, the estimate stands. */
  correct(actual: number): MaybePromise<CostReport> {
    const excess = actual - this.#estimated;
    if (excess === 0 || !this.#hasLimits) return this.#report(actual, 0);
    const correcting =
      excess > 0
        ? this.#charge(excess, neverReached)
        : this.#refund?.({ releaseClaim: false, part: -excess });
    return Promise.resolve(correcting).then(
      () => this.#report(actual, excess),
      (error: unknown) => {
        this.#payer.services.onCorrectionFailed(error);
        return this.#report(actual, 0);
      },
    );
  }

  get #hasLimits(): boolean {
    return this.#own.length > 0 || this.#owners.length > 0;
  }

  #charge(cost: number, otherLimit?: number): Promise<ChargeResult> {
    const toWindow = ({ limit, windowSeconds }: RateLimit): WindowCharge => ({
      limit: otherLimit ?? limit,
      windowSeconds,
      name: 'cost',
      cost,
    });
    const windows = { own: this.#own.map(toWindow), owners: this.#owners.map(toWindow) };
    return this.#payer.services.counters.charge(toCharge(this.#payer, windows));
  }

  #report(actual: number, correction: number): CostReport {
    const estimated = this.#estimated;
    if (!this.#tightest) return { estimated, actual };
    const { limit, remaining } = this.#tightest;
    return { estimated, actual, limit, remaining: Math.max(0, remaining - correction) };
  }

  /** No wait helps an estimate that is larger than a whole limit. */
  #refusal({ limit, remaining, resetMs }: WindowStatus): Refusal {
    const estimated = this.#estimated;
    const smallest = Math.min(...[...this.#own, ...this.#owners].map((window) => window.limit));
    const costs = `This operation's estimated cost is ${formatted(estimated)}`;
    if (estimated > smallest) {
      const message = `${costs}, more than the whole cost limit of ${formatted(smallest)}. Ask for fewer rows or fields.`;
      const cost = limit === smallest ? { estimated, limit, remaining } : { estimated, limit: smallest };
      return { ...refuse('RATE_LIMITED', message), cost };
    }
    const message = `${costs}, and ${formatted(remaining)} of the cost limit of ${formatted(limit)} are left. Wait as long as Retry-After says.`;
    return { ...refuseFor('RATE_LIMITED', resetMs, message), cost: { estimated, limit, remaining } };
  }
}

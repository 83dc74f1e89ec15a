import { findExcess, hasScope } from '../access/grant.js';
import { isOutage } from '../errors.js';
import type { Actor } from '../keys/actor.js';
import { changeBalance, nextRefillAt } from '../keys/credits.js';
import type { KeyStore } from '../keys/store.js';
import type { SettingsWatch } from '../keys/settings-watch.js';
import type { LimitState, WindowCharge } from '../budget/state.js';
import { type MaybePromise, andThen } from '../maybe-promise.js';
import {
  type Authenticator,
  type Outcome,
  type Presentation,
  subjectOf,
} from '../authentication/authenticator.js';
import type { Auth, Principal } from '../authentication/principal.js';
import { type RateLimitStatus, refuse, type Refusal, refuseFor, toRateLimitStatus } from '../refusal.js';
import { clientOf, type Reporter, type Visit } from '../activity/reporter.js';
import { replayIds } from '../authentication/signature.js';

export interface SessionServices {
  readonly authenticator: Authenticator;
  readonly state: LimitState;
  readonly store: KeyStore;
  readonly settings: SettingsWatch;
  readonly reporter: Reporter;
  readonly now: () => number;
}

/** What an operation that is about to run must pay. */
export interface Bill {
  readonly credits: number;
  readonly windows: readonly WindowCharge[];
  readonly mutates: boolean;
}

export interface SessionVisit extends Visit {
  readonly presented: Presentation;
}

/** One admitted request. The operations of a batch, and the events of a subscription, share it. */
export class Session {
  readonly services: SessionServices;
  readonly principal: Principal | null;
  readonly auth: Auth | null;
  readonly visit: SessionVisit;
  rateLimit: RateLimitStatus | null;
  #isFirstOperation = true;
  #routeCredits = 0;
  #signatureClaim: Promise<Refusal | null> | undefined;

  constructor(services: SessionServices, visit: SessionVisit, outcome: Outcome, auth: Auth | null) {
    this.services = services;
    this.visit = visit;
    this.principal = outcome.principal;
    this.auth = auth;
    this.rateLimit = toRateLimitStatus(outcome.window ?? null, visit.at);
  }

  /** Without noting the scope as used, which `auth.hasScope` does. */
  holds(scope: string): boolean {
    return this.principal !== null && hasScope(this.principal.grant, scope);
  }

  actor(): Actor {
    if (!this.principal) throw new TypeError('A caller with no key cannot act on keys.');
    const { key, grant, pair } = this.principal;
    return {
      keyId: key.id,
      ownerId: key.ownerId,
      grant,
      keyHash: pair?.hash ?? null,
      ...clientOf(this.visit),
    };
  }

  /** Authentication counted one operation. Each further one in a batch is counted here. */
  countOperation(): Promise<Refusal | null> | null {
    if (!this.#isFirstOperation) return this.#authenticateAgain(true);
    this.#isFirstOperation = false;
    return null;
  }

  /** Whether the credential still has all the rights that it came with. It costs nothing. */
  async recheck(): Promise<Refusal | null> {
    return this.#authenticateAgain(false);
  }

  checkPause(): Refusal | null {
    try {
      return this.services.settings.current.paused ? refuse('ACCESS_PAUSED') : null;
    } catch (error) {
      return this.#unavailable(error);
    }
  }

  /** Credits come last, so an operation that is refused spends none. Synchronous when there is nothing to pay. */
  pay(bill: Bill): MaybePromise<Refusal | null> {
    const claims = bill.mutates ? this.#unclaimedSignature() : null;
    const credits = this.principal?.credits ? bill.credits : 0;
    if (!claims && bill.windows.length === 0 && credits === 0) return null;
    return (async () =>
      (claims && (await (this.#signatureClaim ??= this.#claim(claims)))) ??
      (await this.#chargeFields(bill.windows)) ??
      (await this.#spend(credits)))().catch((error: unknown) => this.#unavailable(error));
  }

  /** For a plain route. Where an app's guard and a route's both apply, the request costs the dearer of the two. */
  payUpTo(cost: number): MaybePromise<Refusal | null> {
    const credits = Math.max(0, cost - this.#routeCredits);
    return andThen(this.pay({ credits, windows: [], mutates: false }), (refusal) => {
      if (!refusal) this.#routeCredits += credits;
      return refusal;
    });
  }

  reportDenial(refusal: Refusal, field?: string): void {
    this.services.reporter.denied(refusal, this.principal, this.visit, field);
  }

  finish(operation: string | null, status: number | null): void {
    this.services.reporter.finished(this.principal, this.visit, operation, status, this.services.now());
  }

  get #subject(): string {
    return subjectOf(this.principal, this.visit.presented.address);
  }

  #unavailable(error: unknown): Refusal {
    if (!isOutage(error)) throw error;
    this.services.reporter.failed(error);
    return refuse('SERVICE_UNAVAILABLE');
  }

  async #authenticateAgain(counted: boolean): Promise<Refusal | null> {
    const { authenticator, reporter, now } = this.services;
    const { presented } = this.visit;
    try {
      const outcome = await authenticator.authenticate({
        ...presented,
        signature: presented.signature && 'verified',
        counted,
      });
      const [before, after] = [this.principal, outcome.principal];
      // The host may have acted on the old rights, by putting `resourceIds` into a query or a topic.
      const narrowed =
        before &&
        after &&
        (findExcess(before.grant, after.grant) || before.key.ownerId !== after.key.ownerId);
      const refusal =
        outcome.refusal ??
        (narrowed ? refuse('FORBIDDEN', "This key's rights were narrowed. Send the request again.") : null);
      if (counted) reporter.authenticated({ ...outcome, refusal }, this.visit);
      const status = toRateLimitStatus(outcome.window ?? null, now());
      if (status && status.remaining <= (this.rateLimit?.remaining ?? Infinity)) this.rateLimit = status;
      return refusal;
    } catch (error) {
      return this.#unavailable(error);
    }
  }

  /** Authentication has already claimed a signature that has a nonce, or that it knew to be single-use. */
  #unclaimedSignature(): string[] | null {
    const { signature, singleUse } = this.visit.presented;
    if (!this.principal || signature === null || signature === 'verified') return null;
    return singleUse || signature.nonce !== undefined ? null : replayIds(this.principal.key.id, signature);
  }

  async #claim(ids: readonly string[]): Promise<Refusal | null> {
    const { outcome } = await this.services.state.charge({
      subject: this.#subject,
      windows: [],
      replay: { ids, claim: true },
    });
    return outcome === 'admitted' ? null : refuse('REPLAYED_REQUEST');
  }

  async #chargeFields(windows: readonly WindowCharge[]): Promise<Refusal | null> {
    if (windows.length === 0) return null;
    const result = await this.services.state.charge({ subject: this.#subject, windows });
    if (result.outcome === 'admitted') return null;
    const window = result.outcome === 'limited' ? windows[result.index] : undefined;
    if (result.outcome !== 'limited' || !window) return refuse('SERVICE_UNAVAILABLE');
    const rule = `${window.name} is limited to ${window.limit} in ${window.windowSeconds} seconds.`;
    return window.cost > window.limit
      ? refuse('RATE_LIMITED', `${rule} This operation alone selects it more often.`)
      : refuseFor('RATE_LIMITED', result.window.resetMs, `${rule} Wait as long as Retry-After says.`);
  }

  async #spend(cost: number): Promise<Refusal | null> {
    const { principal } = this;
    if (cost === 0 || !principal?.credits) return null;
    const now = this.services.now();
    if (await changeBalance(this.services.store, principal.family, principal.credits, -cost, now)) {
      this.services.reporter.creditsSpent(principal, cost, now);
      return null;
    }
    const { refill } = principal.credits;
    return refill && refill.amount >= cost
      ? refuseFor('CREDITS_EXHAUSTED', nextRefillAt(refill.interval, now) - now)
      : refuse('CREDITS_EXHAUSTED');
  }
}

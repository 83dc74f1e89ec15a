import type { CachedStamps } from '../authentication/authenticator.js';
import { replayIds } from '../authentication/signature.js';
import type { Balance } from '../keys/credits.js';
import type { RateLimit } from '../keys/record.js';
import type { MaybePromise } from '../maybe-promise.js';
import { refuse, type Refusal, refuseFor } from '../refusal.js';
import { type Bill, type CallKind, type RateLimitStatus, reserve } from './bill.js';
import { type ChargeResult, isEmpty, type Refund, type WindowCharge } from './counters.js';
import { none, type Payer, toCharge, type Windows } from './payer.js';
import { Points } from './points.js';
import { spendCredits } from './spend.js';

/**
 * Who presents a bill. Each operation that a `transport` admits is a call of its own. A `route` guard shares the call
 * of its request and pays only what earlier guards have not. An operation that only a `resolver` sees shares the call too.
 */
export type Biller = 'transport' | 'route' | 'resolver';

/** A paid bill. `cancel` gives back all but its call, for an operation that is stopped before it runs. */
export interface Receipt {
  readonly points: Points | null;
  readonly cancel: () => Promise<void>;
}

/** What has been taken for one call. */
interface Payment {
  countedIn: 'limits' | 'reserve' | null;
  credits: number;
  /** The highest price of the route guards that were passed. It is owed again if a refusal gives it back. */
  guardsPrice: number;
  /** Set once an operation has been let through on it. What it holds by then is not given back. */
  isUsed: boolean;
  usedIn: Payment['countedIn'];
  refunds: Refund[];
}

const newPayment = (): Payment => ({
  countedIn: null,
  credits: 0,
  guardsPrice: 0,
  isUsed: false,
  usedIn: null,
  refunds: [],
});
const nothingToCancel = (): Promise<void> => Promise.resolve();
const noWindows: Windows = { own: none, owners: none };
const reserveWindows: Windows = { own: [{ ...reserve, name: 'reserve', cost: 1 }], owners: none };

/** One call in each of these limits. */
function windowsOf(limits: readonly RateLimit[]): WindowCharge[] {
  return limits.map(({ limit, windowSeconds }) => ({ limit, windowSeconds, name: '', cost: 1 }));
}

function callWindowsOf({ caller, services }: Payer): Windows {
  return {
    own: windowsOf(caller?.key.rateLimits ?? services.anonymousRateLimits),
    owners: caller?.shared ? windowsOf(caller.shared.rateLimits) : none,
  };
}

function fieldRefusal({ name, limit, windowSeconds, cost }: WindowCharge, resetMs: number): Refusal {
  const rule = `${name} is limited to ${limit} in ${windowSeconds} seconds.`;
  return cost > limit
    ? refuse('RATE_LIMITED', `${rule} This operation alone selects it more often.`)
    : refuseFor('RATE_LIMITED', resetMs, `${rule} Wait as long as Retry-After says.`);
}

/**
 * One request's payments. A bill is paid whole or not at all: its parts are taken in turn, and if one is refused or
 * fails, those before it are given back before the request is answered.
 *
 * The call is counted by `open`, before the document is known, because that step can confirm the caller's stamp too.
 * So a warm request with nothing else to pay takes one round trip.
 */
export class Account {
  rateLimit: RateLimitStatus | null = null;
  readonly #payer: Payer;
  #payment = newPayment();
  #isSignatureClaimed = false;
  /** The operations of a batch pay one after the other, so that none relies on what another then gives back. */
  #lastTurn: Promise<unknown> | null = null;

  constructor(payer: Payer) {
    this.#payer = payer;
  }

  /** Counts the call, and claims a signature that is known to be single-use. Under a void stamp it takes nothing. */
  async open(call: CallKind, stamps?: CachedStamps): Promise<Refusal | 'stale' | null> {
    const claims = this.#mustClaim(false);
    const result = await this.#charge(
      call === 'free' ? noWindows : callWindowsOf(this.#payer),
      claims,
      stamps,
    );
    if ('window' in result && result.window) {
      const { limit, remaining, resetMs } = result.window;
      this.rateLimit = { limit, remaining, resetAt: new Date(this.#payer.visit.at + resetMs) };
    }
    switch (result.outcome) {
      case 'stale':
        return 'stale';
      case 'replayed':
        return refuse('REPLAYED_REQUEST');
      case 'admitted':
        this.#keep(result.refund, claims);
        if (call !== 'free') this.#payment.countedIn = 'limits';
        return null;
      case 'limited': {
        const fromReserve = call === 'urgent' ? await this.#charge(reserveWindows, claims) : result;
        if (fromReserve.outcome !== 'admitted') return refuseFor('RATE_LIMITED', result.window.resetMs);
        this.#keep(fromReserve.refund, claims);
        this.#payment.countedIn = 'reserve';
        return null;
      }
    }
  }

  /** Synchronous where all has been paid already. An outage throws, once what was taken has been given back. */
  pay(bill: Bill, biller: Biller): MaybePromise<Receipt | Refusal> {
    const points = bill.points === null ? null : new Points(this.#payer, bill.points);
    if (this.#lastTurn) return this.#inTurn(() => this.#settle(bill, points, biller));
    this.#beginCall(biller);
    const owesMore =
      bill.fields.length > 0 ||
      points?.isOwed ||
      this.#creditsOwed(bill, biller) > 0 ||
      this.#mustClaim(bill.writes);
    if (owesMore || !this.#isCounted(bill.call))
      return this.#inTurn(() => this.#settle(bill, points, biller));
    this.#endCall(bill, biller);
    return { points, cancel: nothingToCancel };
  }

  /** Gives back all that was taken for a request which is turned away before it presents a bill. */
  refund(): Promise<void> {
    return this.#inTurn(() => this.#giveBack());
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.#lastTurn ? this.#lastTurn.then(work, work) : work();
    this.#lastTurn = turn;
    return turn;
  }

  async #settle(bill: Bill, points: Points | null, biller: Biller): Promise<Receipt | Refusal> {
    this.#beginCall(biller);
    try {
      let refusal = this.#isCounted(bill.call) ? null : await this.#recount(bill.call);
      const firstOwnRefund = this.#payment.refunds.length;
      refusal ??= await this.#chargeFields(bill);
      if (points?.isOwed) refusal ??= await this.#chargePoints(points);
      refusal ??= await this.#spend(this.#creditsOwed(bill, biller));
      if (refusal) {
        await this.#giveBack();
        return refusal;
      }
      const ownRefunds = this.#payment.refunds.slice(firstOwnRefund);
      this.#endCall(bill, biller);
      // The signature stays used: another operation of the batch may have run on it.
      return { points, cancel: () => this.#run(ownRefunds, false) };
    } catch (error) {
      await this.#giveBack();
      throw error;
    }
  }

  #beginCall(biller: Biller): void {
    if (biller === 'transport' && this.#payment.isUsed) this.#payment = newPayment();
  }

  /** What a route guard paid stays refundable: a later guard or an operation may yet turn the request away. */
  #endCall({ credits }: Bill, biller: Biller): void {
    const payment = this.#payment;
    if (biller === 'route') {
      payment.guardsPrice = Math.max(payment.guardsPrice, credits);
      return;
    }
    payment.isUsed = true;
    payment.usedIn = payment.countedIn;
    payment.refunds = [];
  }

  #isCounted(call: CallKind): boolean {
    const { countedIn, isUsed } = this.#payment;
    if (call === 'free') return countedIn === null || isUsed;
    return countedIn === 'limits' || (countedIn === 'reserve' && call === 'urgent');
  }

  /** For a further call, or one that turned out to be of another kind than `open` was told. */
  async #recount(call: CallKind): Promise<Refusal | null> {
    await this.#giveBack();
    const refusal = await this.open(call);
    return refusal === 'stale' ? refuse('SERVICE_UNAVAILABLE') : refusal;
  }

  #mustClaim(writes: boolean): boolean {
    const { signature } = this.#payer.visit;
    return signature !== null && !this.#isSignatureClaimed && (writes || signature.isSingleUse);
  }

  #creditsOwed({ credits }: Bill, biller: Biller): number {
    if (!this.#payer.caller?.balances.length) return 0;
    const { isUsed, guardsPrice, credits: paid } = this.#payment;
    const isFurtherOperation = biller !== 'route' && isUsed;
    return isFurtherOperation ? credits : Math.max(0, Math.max(credits, guardsPrice) - paid);
  }

  async #chargeFields({ fields, writes }: Bill): Promise<Refusal | null> {
    const claims = this.#mustClaim(writes);
    if (fields.length === 0 && !claims) return null;
    const result = await this.#charge({ own: fields, owners: none }, claims);
    if (result.outcome === 'admitted') {
      this.#keep(result.refund, claims);
      return null;
    }
    return result.outcome === 'limited'
      ? fieldRefusal(fields[result.index] as WindowCharge, result.window.resetMs)
      : refuse('REPLAYED_REQUEST');
  }

  async #chargePoints(points: Points): Promise<Refusal | null> {
    const taken = await points.take();
    if ('code' in taken) return taken;
    this.#payment.refunds.push(taken);
    return null;
  }

  /** The key pays first, so that a key which cannot pay never touches the balance that its owner's other keys rely on. */
  async #spend(cost: number): Promise<Refusal | null> {
    const { caller, services } = this.#payer;
    if (cost === 0 || !caller) return null;
    const { now, onBalanceUsed, onCreditsSpent } = services;
    const payment = this.#payment;
    const at = now();
    const paid: Balance[] = [];
    payment.refunds.push(async () => {
      const wasWhole = paid.length === caller.balances.length;
      if (wasWhole) payment.credits -= cost;
      const landed = await Promise.all(paid.map((balance) => balance.add(cost)));
      if (wasWhole && landed.every(Boolean)) onCreditsSpent(caller, -cost, at);
    });
    for (const balance of caller.balances) {
      const refusal = await spendCredits(balance, cost, at);
      onBalanceUsed(balance, refusal !== null);
      if (refusal) return refusal;
      paid.push(balance);
    }
    onCreditsSpent(caller, cost, at);
    payment.credits += cost;
    return null;
  }

  #charge(windows: Windows, claim: boolean, stamps?: CachedStamps): MaybePromise<ChargeResult> {
    const { caller, visit, services } = this.#payer;
    const replay =
      caller && visit.signature && !this.#isSignatureClaimed
        ? { ids: replayIds(caller.key.id, visit.signature), claim }
        : undefined;
    const charge = toCharge(this.#payer, windows, replay, stamps);
    return isEmpty(charge) ? { outcome: 'admitted', window: null } : services.counters.charge(charge);
  }

  #keep(refund: Refund | undefined, claimed: boolean): void {
    if (refund) this.#payment.refunds.push(refund);
    if (!claimed) return;
    this.#isSignatureClaimed = true;
    this.#payment.refunds.push(({ releaseClaim }) => {
      if (releaseClaim) this.#isSignatureClaimed = false;
      return Promise.resolve();
    });
  }

  #giveBack(): Promise<void> {
    const payment = this.#payment;
    if (payment.countedIn === 'limits' && payment.usedIn !== 'limits' && this.rateLimit) {
      this.rateLimit = { ...this.rateLimit, remaining: this.rateLimit.remaining + 1 };
    }
    payment.countedIn = payment.usedIn;
    return this.#run(payment.refunds.splice(0), true);
  }

  async #run(refunds: readonly Refund[], releaseClaim: boolean): Promise<void> {
    const { onRefundFailed } = this.#payer.services;
    await Promise.all(refunds.map((refund) => refund({ releaseClaim }).catch(onRefundFailed)));
  }
}

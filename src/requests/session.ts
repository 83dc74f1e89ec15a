import { findExcess, hasScope } from '../access/grant.js';
import { clientOf, idsOf } from '../activity/reporter.js';
import type { Caller } from '../authentication/caller.js';
import type { HttpRequest } from '../authentication/request.js';
import type { Visit } from '../authentication/visit.js';
import type { Account, Biller, Receipt } from '../budget/account.js';
import { type Bill, oneCall, type RateLimitStatus } from '../budget/bill.js';
import { isOutage, refusalStatus } from '../errors.js';
import type { GuardedSession } from '../guards/execution.js';
import type { Actor } from '../keys/actor.js';
import { redactCredentials } from '../keys/format.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import { refuse, type Refusal } from '../refusal.js';
import { redactErrors } from './redaction.js';
import type { RequestServices } from './services.js';

const otherOrigin =
  "A signed-in user counts only in a request from this API's own origin, or from one that it lists in trustedOrigins.";

export function actorOf(caller: Caller, client: Pick<Actor, 'ip' | 'userAgent'>): Actor {
  const { key, managingGrant: grant, pair } = caller;
  return { ...idsOf(caller), ownerId: key.ownerId, grant, keyHash: pair?.hash ?? null, ...client };
}

/** Why a caller may not go on with what it began. The host may have put its old `resourceIds` into a query or a topic. */
function findLoss(before: Caller, after: Caller | null): Refusal | null {
  if (after?.auth.userId !== before.auth.userId) return refuse('MISSING_API_KEY', 'The user has signed out.');
  if (!findExcess(before.grant, after.grant) && before.key.ownerId === after.key.ownerId) return null;
  return refuse(
    'FORBIDDEN',
    `This ${before.kind === 'user' ? 'user' : 'key'}'s rights were narrowed. Send the request again.`,
  );
}

/** A visit that has been let in. Its route guards, the operations of its batch and the events of its subscription share it. */
export class Session implements GuardedSession {
  readonly services: RequestServices;
  readonly caller: Caller | null;
  readonly visit: Visit;
  /** Absent for `keyscope.verify`, which is given a key and no request. */
  readonly request: HttpRequest | undefined;
  /** Whether any of its operations has run, and whether any was refused with 429 or 503. */
  hasRun = false;
  wasTurnedAway = false;
  readonly #account: Account;
  #operations = 0;

  constructor(
    services: RequestServices,
    caller: Caller | null,
    visit: Visit,
    account: Account,
    request?: HttpRequest,
  ) {
    this.services = services;
    this.caller = caller;
    this.visit = visit;
    this.#account = account;
    this.request = request;
  }

  get rateLimit(): RateLimitStatus | null {
    return this.#account.rateLimit;
  }

  actor(): Actor {
    if (!this.caller) throw new TypeError('A caller with no key cannot act on keys.');
    return actorOf(this.caller, clientOf(this.visit));
  }

  /** Pays a bill, unless access is paused and it is for more than management. A refusal has used up nothing. */
  pay(bill: Bill, biller: Biller, onlyManages: () => boolean): MaybePromise<Receipt | Refusal> {
    if (biller === 'transport' && ++this.#operations > 1)
      this.services.reporter.admitted(this.caller, this.visit);
    const pause = this.#checkPause();
    if (pause && !onlyManages()) return this.#account.refund().then(() => pause);
    const paying = this.#account.pay(bill, biller);
    return isPromise(paying) ? paying.then(undefined, (error: unknown) => this.#toRefusal(error)) : paying;
  }

  /** Counts a document that could not be read. One that was let in on the reserve stays counted there. */
  async payForInvalid(): Promise<void> {
    const call = this.caller && hasScope(this.caller.grant, 'keys:write') ? 'urgent' : 'ordinary';
    await this.pay({ ...oneCall, call }, 'transport', () => true);
  }

  /** It costs nothing, and is no guess. */
  async recheck(): Promise<Refusal | null> {
    try {
      const identity = await this.services.authenticator.recheck(this.visit);
      if (identity.state === 'refused') return identity.refusal;
      return (this.caller && findLoss(this.caller, identity.caller)) ?? this.#checkPause();
    } catch (error) {
      return this.#toRefusal(error);
    }
  }

  /** Reports that an operation or a route is refused whole, and gives the refusal as its caller is to read it. */
  refuse(refusal: Refusal, coordinate?: string): Refusal {
    this.reportDenial(refusal, coordinate);
    this.wasTurnedAway ||= refusalStatus[refusal.code] >= 429;
    if (refusal.code !== 'MISSING_API_KEY') return refusal;
    const message = `${refusal.message} ${this.services.responder.whereKeysGo}`;
    return {
      ...refusal,
      message: this.visit.findUser === 'other origin' ? `${message} ${otherOrigin}` : message,
    };
  }

  reportDenial(refusal: Refusal, coordinate?: string): void {
    this.services.reporter.denied(refusal, this.caller, this.visit, coordinate);
  }

  reportWouldDeny(refusal: Refusal, coordinate: string): void {
    this.services.reporter.wouldDeny(refusal, this.caller, this.visit, coordinate);
  }

  reportRootField(coordinate: string): void {
    this.services.reporter.rootFieldRan(this.caller, this.visit, coordinate);
  }

  reportFailure(error: Error): void {
    this.services.reporter.failed(error);
  }

  redact(error: unknown): void {
    redactErrors([error], (text) => redactCredentials(text, this.visit.credential));
  }

  /** The pause stops keys, and leaves the host's own app running for its users. */
  #checkPause(): Refusal | null {
    if (this.caller?.kind === 'user') return null;
    try {
      return this.services.settings.current.paused ? refuse('ACCESS_PAUSED') : null;
    } catch (error) {
      return this.#toRefusal(error);
    }
  }

  #toRefusal(error: unknown): Refusal {
    if (!isOutage(error)) throw error;
    this.reportFailure(error);
    return refuse('SERVICE_UNAVAILABLE');
  }
}

import { type Auth, type Caller, isGuessable } from '../authentication/caller.js';
import { isFromOtherOrigin } from '../authentication/forgery.js';
import { findPeer, type ProxyTrust } from '../authentication/peer.js';
import { type HttpRequest, isWebSocket, type RequestView } from '../authentication/request.js';
import { findSignature } from '../authentication/signature.js';
import { findCredential, type SourceOptions } from '../authentication/sources.js';
import type { Visit } from '../authentication/visit.js';
import { Account } from '../budget/account.js';
import type { CallKind, RateLimitStatus } from '../budget/bill.js';
import { isOutage } from '../errors.js';
import { callHost } from '../host-code.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import { refuse, type Refusal } from '../refusal.js';
import { RecentKeys } from './redaction.js';
import type { RefusalFormatter } from './response.js';
import type { RequestServices } from './services.js';
import { Session } from './session.js';

/** `request` is undefined for `keyscope.verify` and `verifyApiKey`. */
export interface Hooks {
  /** After a key or a user has been accepted. If it throws, the request is refused with `SERVICE_UNAVAILABLE`. */
  onSuccess?: (auth: Auth, request: HttpRequest | undefined) => MaybePromise<unknown>;
  /** After authentication has refused a request. If it throws, the refusal stands. */
  onFailure?: (refusal: Refusal, request: HttpRequest | undefined) => MaybePromise<unknown>;
  /** Changes how a refusal is sent. If it throws, the refusal goes out unchanged. */
  formatRefusal?: RefusalFormatter;
}

export interface GateOptions extends SourceOptions, ProxyTrust {
  readonly requireHttps: boolean;
  readonly trustedOrigins: readonly string[];
  readonly hooks: Hooks;
}

export interface EnterOptions {
  /** How the call counts, as far as can be told yet. Null where the caller is only checked, and makes no call. */
  readonly callOf: ((caller: Caller | null) => CallKind) | null;
  /** Whether the request is known to change something, so that its signature is accepted once. */
  readonly isWrite?: boolean;
  /** What the transport has against the request, whoever sent it and whichever guard has let it in. */
  readonly objection?: Refusal | null;
  /** A credential that this connection has had accepted before. */
  readonly accepted?: string | null | undefined;
}

export interface RefusedVisit {
  readonly refusal: Refusal;
  readonly rateLimit: RateLimitStatus | null;
  readonly caller: Caller | null;
  readonly visit: Visit;
}

/** The way in for every transport: it finds who is calling, counts the call, runs the hooks and opens a session. */
export class Gate {
  readonly services: RequestServices;
  readonly recentKeys = new RecentKeys();
  readonly #options: GateOptions;
  readonly #entered = new WeakMap<HttpRequest, Session>();

  constructor(services: RequestServices, options: GateOptions) {
    this.services = services;
    this.#options = options;
  }

  /** Lets later guards on the same request share its session, so that it is counted once and is no replay of itself. */
  share(request: HttpRequest, session: Session): void {
    this.#entered.set(request, session);
  }

  /** An outage is a `SERVICE_UNAVAILABLE` refusal here, since the client must be answered. */
  async enter(
    request: RequestView,
    { callOf, isWrite = false, objection, accepted }: EnterOptions,
  ): Promise<Session | RefusedVisit> {
    // A WebSocket keeps its request for as long as it lives, and each of its operations must be checked anew.
    const shared = !isWebSocket(request) && this.#entered.get(request.native);
    if (shared && !objection) return shared;
    const { address, secure } = findPeer(request, this.#options);
    const visit = {
      credential: null as string | null,
      findUser: null as Visit['findUser'],
      signature: findSignature(request, isWrite),
      address,
      userAgent: request.header('user-agent'),
      at: this.services.now(),
      isRecheck: false,
    };
    let refusal: Refusal;
    try {
      const finding = findCredential(request, this.#options);
      const found = isPromise(finding) ? await finding : finding;
      if (typeof found === 'string') {
        visit.credential = found;
        visit.isRecheck = found === accepted;
      }
      if (found === null) visit.findUser = this.#userOf(request, secure);
      if (this.#options.requireHttps && !secure) refusal = refuse('HTTPS_REQUIRED');
      else if (found !== null && typeof found !== 'string') refusal = found;
      else if (objection) refusal = objection;
      else return await this.open(visit, callOf, request.native);
    } catch (error) {
      if (!isOutage(error)) throw error;
      this.services.reporter.failed(error);
      refusal = refuse('SERVICE_UNAVAILABLE');
    }
    return this.#turnAway({ refusal, rateLimit: null, caller: null, visit }, request.native);
  }

  /** For a credential that is already in hand. An outage throws. */
  async open(
    visit: Visit,
    callOf: EnterOptions['callOf'],
    request?: HttpRequest,
  ): Promise<Session | RefusedVisit> {
    const { authenticator, budget, reporter, metrics } = this.services;
    const startedAt = performance.now();
    let staleArrival: number | undefined;
    for (;;) {
      const identity = await authenticator.authenticate(visit, staleArrival);
      const { caller } = identity;
      const account = new Account({ services: budget, caller, visit });
      const cached = identity.state === 'cached' ? identity : undefined;
      const refusal =
        identity.state === 'refused'
          ? identity.refusal
          : await account.open(callOf?.(caller) ?? 'free', cached);
      if (refusal === 'stale') {
        staleArrival = cached?.arrival;
        continue;
      }
      metrics.observeDuration(performance.now() - startedAt);
      if (identity.state === 'refused' && identity.lockedMs) reporter.locked(visit, identity.lockedMs);
      if (refusal) return this.#turnAway({ refusal, rateLimit: account.rateLimit, caller, visit }, request);

      if (caller && visit.credential && isGuessable(caller)) this.recentKeys.add(visit.credential);
      if (caller && this.#options.hooks.onSuccess) await this.#runOnSuccess(caller.auth, account, request);
      if (callOf) reporter.admitted(caller, visit);
      return new Session(this.services, caller, visit, account, request);
    }
  }

  logRequest(
    { caller, visit }: Session | RefusedVisit,
    operation: string | null,
    status: number | null,
  ): void {
    this.services.reporter.finished(caller, visit, operation, status, this.services.now());
  }

  #userOf(request: RequestView, isSecure: boolean): Visit['findUser'] {
    const { findUser } = this.services;
    if (!findUser) return null;
    return isFromOtherOrigin(request, this.#options.trustedOrigins, isSecure)
      ? 'other origin'
      : () => findUser(request);
  }

  async #runOnSuccess(auth: Auth, account: Account, request?: HttpRequest): Promise<void> {
    try {
      await callHost('The onSuccess hook', () => this.#options.hooks.onSuccess?.(auth, request));
    } catch (error) {
      await account.refund();
      throw error;
    }
  }

  async #turnAway(refused: RefusedVisit, request?: HttpRequest): Promise<RefusedVisit> {
    const { refusal, caller, visit } = refused;
    this.services.reporter.turnedAway(refusal, caller, visit);
    try {
      await callHost('The onFailure hook', () => this.#options.hooks.onFailure?.({ ...refusal }, request));
    } catch (error) {
      this.services.reporter.failed(error);
    }
    return refused;
  }
}

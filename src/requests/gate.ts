import type { Metrics } from '../activity/metrics.js';
import { isOutage } from '../errors.js';
import type { Logger } from '../logger.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import { type Outcome, refused } from '../authentication/authenticator.js';
import { callHost } from '../host-code.js';
import { findPeer, type ProxyTrust } from '../authentication/peer.js';
import { type Auth, createAuth, type Principal } from '../authentication/principal.js';
import { type RateLimitStatus, refuse, type Refusal, toRateLimitStatus } from '../refusal.js';
import type { Visit } from '../activity/reporter.js';
import { type HttpRequest, isWebSocket, type RequestView } from '../authentication/request.js';
import { Responder, type RefusalFormatter, type ResponseOptions } from './response.js';
import { Session, type SessionServices, type SessionVisit } from './session.js';
import { findSignature } from '../authentication/signature.js';
import { findCredential, type SourceOptions } from '../authentication/sources.js';

/** `request` is undefined for `keyscope.verify` and `verifyApiKey`. */
export interface Hooks {
  /** After a key has been accepted. If it throws, the request is refused with `SERVICE_UNAVAILABLE`. */
  onSuccess?: (auth: Auth, request: HttpRequest | undefined) => MaybePromise<unknown>;
  /** After authentication has refused a request. If it throws, the refusal stands. */
  onFailure?: (refusal: Refusal, request: HttpRequest | undefined) => MaybePromise<unknown>;
  /** Changes how a refusal is sent. If it throws, the refusal goes out unchanged. */
  formatRefusal?: RefusalFormatter;
}

export interface GateOptions extends SourceOptions, ProxyTrust, ResponseOptions {
  readonly requireHttps: boolean;
  readonly hooks: Hooks;
}

/** A request that authentication refused. */
export interface Rejection {
  readonly refusal: Refusal;
  readonly rateLimit: RateLimitStatus | null;
  readonly principal: Principal | null;
  readonly visit: Visit;
}

/** The way in for every transport: it authenticates, runs the hooks, reports, and opens a session. */
export class Gate {
  readonly services: SessionServices;
  readonly responder: Responder;
  readonly #options: GateOptions;
  readonly #metrics: Metrics;
  readonly #entered = new WeakMap<HttpRequest, Session>();
  readonly #auths = new WeakMap<Principal, Auth>();

  constructor(services: SessionServices, options: GateOptions, metrics: Metrics, logger: Logger) {
    this.services = services;
    this.responder = new Responder(options, logger);
    this.#options = options;
    this.#metrics = metrics;
  }

  missingKey(): Refusal {
    return refuse('MISSING_API_KEY', `This needs an API key. ${this.responder.whereKeysGo}`);
  }

  /** Lets later guards on the same request share its session, so that it is counted once and is no replay of itself. */
  share(request: HttpRequest, session: Session): void {
    this.#entered.set(request, session);
  }

  /** An outage is a `SERVICE_UNAVAILABLE` refusal here, since the client must be answered. */
  async enter(
    request: RequestView,
    { singleUse = false, counted = true } = {},
  ): Promise<Session | Rejection> {
    // A WebSocket keeps its request for as long as it lives, and each of its operations must be checked anew.
    const shared = !isWebSocket(request) && this.#entered.get(request.native);
    if (shared) return shared;
    const { address, secure } = findPeer(request, this.#options);
    const userAgent = request.header('user-agent');
    const presented = {
      credential: null as string | null,
      address,
      signature: findSignature(request),
      singleUse,
      counted,
    };
    const visit = { presented, userAgent, at: this.services.now() };
    try {
      const finding = findCredential(request, this.#options);
      const found = isPromise(finding) ? await finding : finding;
      if (typeof found === 'string') presented.credential = found;
      if (this.#options.requireHttps && !secure)
        return await this.#reject(refused(refuse('HTTPS_REQUIRED')), visit, request.native);
      if (found !== null && typeof found !== 'string')
        return await this.#reject(refused(found), visit, request.native);
      return await this.open(visit, request.native);
    } catch (error) {
      if (!isOutage(error)) throw error;
      this.services.reporter.failed(error);
      return this.#reject(refused(refuse('SERVICE_UNAVAILABLE')), visit, request.native);
    }
  }

  /** For a credential that is already in hand. An outage throws. */
  async open(visit: SessionVisit, request?: HttpRequest): Promise<Session | Rejection> {
    const startedAt = performance.now();
    const outcome = await this.services.authenticator.authenticate(visit.presented);
    this.#metrics.observeDuration(performance.now() - startedAt);
    if (outcome.refusal) return this.#reject(outcome, visit, request);

    const auth = outcome.principal && this.#authOf(outcome.principal);
    const { onSuccess } = this.#options.hooks;
    if (auth && onSuccess) await callHost('The onSuccess hook', () => onSuccess(auth, request));
    if (visit.presented.counted) this.services.reporter.authenticated(outcome, visit);
    return new Session(this.services, visit, outcome, auth);
  }

  #authOf(principal: Principal): Auth {
    let auth = this.#auths.get(principal);
    if (!auth) {
      auth = createAuth(principal, this.services.reporter.scopeRecorder(principal, this.services.now));
      this.#auths.set(principal, auth);
    }
    return auth;
  }

  async #reject(outcome: Outcome, visit: Visit, request?: HttpRequest): Promise<Rejection> {
    const refusal = outcome.refusal ?? refuse('SERVICE_UNAVAILABLE');
    this.services.reporter.authenticated(outcome, visit);
    try {
      await callHost('The onFailure hook', () => this.#options.hooks.onFailure?.({ ...refusal }, request));
    } catch (error) {
      this.services.reporter.failed(error);
    }
    return {
      refusal,
      rateLimit: toRateLimitStatus(outcome.window ?? null, visit.at),
      principal: outcome.principal,
      visit,
    };
  }
}

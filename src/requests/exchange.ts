import { GraphQLError } from 'graphql';
import type { RequestView } from '../authentication/request.js';
import type { Refusal } from '../refusal.js';
import { enterRequest } from './context.js';
import type { Gate, RefusedVisit } from './gate.js';
import { isPartlyServed, type Progress, settleUnserved } from './progress.js';
import { answerHeaders, type RefusalResponse } from './response.js';
import { Session } from './session.js';

export interface Head {
  readonly status: number;
  readonly headers: Record<string, string>;
}

/** One operation of a request. It has no progress until its document has been found valid. */
export interface Entry {
  name: string | null;
  progress: Progress | undefined;
}

/** One HTTP request and its answer, for a host that has no way to carry a status and headers on each error. */
export class Exchange {
  /** Null if the request was refused before any of its operations was read. */
  readonly session: Session | null;
  readonly #gate: Gate;
  readonly #view: RequestView;
  readonly #entered: Session | RefusedVisit;
  readonly #entries: Entry[] = [];
  #refusal: RefusalResponse | undefined;

  private constructor(gate: Gate, view: RequestView, entered: Session | RefusedVisit) {
    this.session = entered instanceof Session ? entered : null;
    this.#gate = gate;
    this.#view = view;
    this.#entered = entered;
  }

  static async open(gate: Gate, view: RequestView): Promise<Exchange> {
    const entered = await enterRequest(gate, view);
    const exchange = new Exchange(gate, view, entered);
    if (!(entered instanceof Session)) await exchange.refuse(entered.refusal);
    return exchange;
  }

  get credential(): string | null {
    return this.#entered.visit.credential;
  }

  get hasRefused(): boolean {
    return this.#refusal !== undefined;
  }

  /** Notes an operation, which is counted even if it never comes to be admitted. Throws the request's refusal. */
  begin(): Entry {
    this.assertEntered();
    const entry = { name: null, progress: undefined };
    this.#entries.push(entry);
    return entry;
  }

  assertEntered(): void {
    if (!this.session && this.#refusal) throw errorOf(this.#refusal);
  }

  /** The error to answer with. Its status and headers are kept for `head`. */
  async refuse(refusal: Refusal): Promise<GraphQLError> {
    const { rateLimit, visit } = this.#entered;
    this.#refusal = await this.#gate.services.responder.respond(refusal, rateLimit, this.#view.native, visit);
    return errorOf(this.#refusal);
  }

  /** Puts the bill right for the operations that never ran. Undefined if there are none, and so nothing to wait for. */
  settle(): Promise<unknown> | undefined {
    const { session } = this;
    if (!session) return undefined;
    const unserved = this.#entries.filter(({ progress }) => !progress?.hasRun);
    session.hasRun ||= unserved.length < this.#entries.length;
    if (unserved.length === 0) return undefined;
    return Promise.all(unserved.map(({ progress }) => settleUnserved(session, progress)));
  }

  /** Once it is settled: the status and headers to answer with, where the host would send `given`. Logs the request. */
  head(given: number): Head {
    const { session } = this;
    const refusal = session && isPartlyServed(session) ? undefined : this.#refusal;
    const status = refusal?.status ?? given;
    if (this.#entries.length === 0) this.#gate.logRequest(this.#entered, null, status);
    for (const { name } of this.#entries) this.#gate.logRequest(this.#entered, name, status);
    const own = session ? answerHeaders(session.rateLimit, session.caller !== null) : {};
    return { status, headers: refusal ? { ...refusal.headers, ...own } : own };
  }
}

function errorOf({ error: { message, extensions } }: RefusalResponse): GraphQLError {
  const error = new GraphQLError(message, { extensions });
  error.stack = undefined;
  return error;
}

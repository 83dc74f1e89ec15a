import { GraphQLError, type GraphQLResolveInfo, isNonNullType, responsePathAsArray } from 'graphql';
import type { FieldGuard } from '../directives/plan.js';
import { errorKind } from '../logger.js';
import type { Operation } from '../operations/operation.js';
import type { Refusal } from '../refusal.js';

export const maxErrorsPerSelection = 10;

/** With no stack: a denial is an answer, and Apollo would send the trace to the client. */
export function toGraphQLError({ message, ...extensions }: Refusal, info?: GraphQLResolveInfo): GraphQLError {
  const where = info && { nodes: info.fieldNodes, path: responsePathAsArray(info.path) };
  const error = new GraphQLError(message, { extensions, ...where });
  error.stack = undefined;
  return error;
}

/** What the guards need of the session that an operation runs in. */
export interface GuardedSession {
  /** Null while the caller may go on with all the rights that it came with. */
  recheck(): Promise<Refusal | null>;
  reportDenial(refusal: Refusal, coordinate?: string): void;
  reportWouldDeny(refusal: Refusal, coordinate: string): void;
  reportRootField(coordinate: string): void;
  reportFailure(error: Error): void;
  /** Takes credentials out of an error, in place, before the host can log it. */
  redact(error: unknown): void;
}

/** An operation while it runs: its denials, their errors, and their reports. */
export class Execution {
  readonly operation: Operation;
  readonly session: GuardedSession;
  /** Set once its bill has been given back. None of its guarded fields runs after that. */
  cancellation: Refusal | null = null;
  #errors: { variables: object; byNode: Map<unknown, GraphQLError[]> } | undefined;
  #wasDenied = false;
  #logged: Set<string> | undefined;

  constructor(operation: Operation, session: GuardedSession) {
    this.operation = operation;
    this.session = session;
  }

  /** An operation counts as denied once, however many denials it meets. */
  reportDenial(refusal: Refusal, coordinate?: string): void {
    if (!this.#wasDenied) this.session.reportDenial(refusal, coordinate);
    this.#wasDenied = true;
  }

  /** For the host's code that a check ran. The caller gets a plain denial, so only the log can tell the cause. */
  reportThrown(what: string, error: unknown): void {
    if (error instanceof GraphQLError) return;
    this.session.reportFailure(new Error(`${what} threw ${errorKind(error)}`));
  }

  /** False where `onDenied` is `'log'`, and the denial is then reported here, once for each field. */
  isEnforced(refusal: Refusal, guard: FieldGuard): boolean {
    if (this.operation.enforces(guard)) return true;
    this.#logged ??= new Set();
    if (!this.#logged.has(guard.coordinate)) this.session.reportWouldDeny(refusal, guard.coordinate);
    this.#logged.add(guard.coordinate);
    return false;
  }

  /**
   * What a denied field resolves to. Each selection gives a bounded number of errors, and plain nulls after that.
   * A non-null field cannot be silent, so it repeats its last error, and the repeats are dropped on the way out.
   */
  deny(refusal: Refusal, guard: FieldGuard, info: GraphQLResolveInfo): GraphQLError | null {
    this.reportDenial(refusal, guard.coordinate);
    // Each event of a subscription has variables of its own, and starts afresh.
    if (this.#errors?.variables !== info.variableValues)
      this.#errors = { variables: info.variableValues, byNode: new Map() };
    const errors = this.#errors.byNode.get(info.fieldNodes[0]) ?? [];
    this.#errors.byNode.set(info.fieldNodes[0], errors);
    if (errors.length < maxErrorsPerSelection) errors.push(toGraphQLError(refusal, info));
    else if (!isNonNullType(info.returnType)) return null;
    return errors.at(-1) ?? null;
  }
}

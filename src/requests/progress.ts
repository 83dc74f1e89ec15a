import { executeSync, type ExecutionResult, OperationTypeNode } from 'graphql';
import type { Plan } from '../directives/plan.js';
import { andThen, isPromise, type MaybePromise } from '../maybe-promise.js';
import { actualCost, type Answer } from '../operations/cost/actual-cost.js';
import type { OperationSource } from '../operations/operation.js';
import { type CostReport, refuse } from '../refusal.js';
import { type Admission, admit } from './admit.js';
import { type Carrier, executionKey } from './context.js';
import type { Session } from './session.js';

/** How far one operation has come. One whose document is invalid has none. */
export interface Progress {
  /** A promise only until it is decided. */
  admission: MaybePromise<Admission>;
  hasRun: boolean;
}

export const progressKey = Symbol('keyscope.progress');

/** Every host gives each operation a context of its own. */
export interface OperationContext extends Carrier {
  [progressKey]?: Progress;
}

/** Admits an operation for its transport, and leaves the outcome on its context. */
export function startOperation(
  context: OperationContext,
  session: Session,
  plan: Plan,
  source: OperationSource,
): Progress {
  const progress: Progress = { admission: admit(session, plan, source), hasRun: false };
  progress.admission = andThen(progress.admission, (admission) => {
    if (admission.state === 'admitted') context[executionKey] = admission.execution;
    return (progress.admission = admission);
  });
  return (context[progressKey] = progress);
}

export function markAsRun({ [progressKey]: progress }: OperationContext): void {
  if (progress) progress.hasRun = true;
}

/** The answer to an operation that introspects its caller's own schema, and null for any other. */
export function answerFromView({ [progressKey]: progress }: OperationContext): ExecutionResult | null {
  const admission = progress?.admission;
  if (!admission || isPromise(admission) || admission.state !== 'admitted' || !admission.view) return null;
  const { source } = admission.execution.operation;
  if (source.from !== 'transport') return null;
  const { document, node, variables: variableValues } = source;
  return executeSync({ schema: admission.view, document, operationName: node.name?.value, variableValues });
}

/**
 * Corrects an operation's charge to what its whole answer held, and gives the result with `extensions.cost`. Call it once.
 * `answer` is the result before its errors were formatted. A subscription's estimate stands.
 */
export function withCost<Result extends Answer & { extensions?: object | undefined }>(
  { [progressKey]: progress }: OperationContext,
  result: Result,
  answer: Answer = result,
): MaybePromise<Result> {
  const admission = progress?.admission;
  if (!admission || isPromise(admission) || admission.state === 'invalid') return result;
  const add = (cost: CostReport | undefined): Result =>
    cost ? { ...result, extensions: { ...result.extensions, cost } } : result;
  if (admission.state === 'refused') return add(admission.refusal.cost);
  const { estimate, receipt, execution } = admission;
  const isSubscription = execution.operation.source.node.operation === OperationTypeNode.SUBSCRIPTION;
  if (!estimate || !receipt.points || isSubscription || answer.data === undefined) return result;
  return andThen(receipt.points.correct(actualCost(estimate, answer)), add);
}

/**
 * For an operation that never ran, and was not answered from a cache. Another plugin may have refused what Keyscope has
 * been paid for. It counts as one call, as an invalid one does. A host that has answered early, as on a timeout, may yet
 * go on to run it: then it either stays paid for, or is stopped.
 */
export async function settleUnserved(session: Session, progress: Progress | undefined): Promise<void> {
  if (!progress) return session.payForInvalid();
  const admission = await progress.admission;
  if (admission.state !== 'admitted' || progress.hasRun) return;
  const refusal = refuse('FORBIDDEN', 'The request was answered before this operation ran.');
  admission.execution.cancellation = refusal;
  progress.admission = { state: 'refused', refusal };
  admission.execution.reportDenial(refusal);
  await admission.receipt.cancel();
}

/** Such a batch is answered with 200: a client that took its status for "try again" would repeat what ran. */
export function isPartlyServed(session: Session): boolean {
  return session.hasRun && session.wasTurnedAway;
}

import type { Plan } from '../directives/plan.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import type { OperationSource } from '../operations/operation.js';
import { refuse } from '../refusal.js';
import { type Admission, admit } from './admit.js';
import { type Carrier, executionKey } from './context.js';
import type { Session } from './session.js';

/** How far one operation has come. One whose document is invalid has none. */
export interface Progress {
  readonly admission: MaybePromise<Admission>;
  hasRun: boolean;
}

export const progressKey = Symbol('keyscope.progress');

/** Every host gives each operation a context of its own. */
export interface OperationContext extends Carrier {
  [progressKey]?: Progress;
}

function showToGuards(context: Carrier, admission: Admission): Admission {
  if (admission.state === 'admitted') context[executionKey] = admission.execution;
  return admission;
}

/** Admits an operation for its transport, and leaves the outcome on its context. */
export function startOperation(
  context: OperationContext,
  session: Session,
  plan: Plan,
  source: OperationSource,
): Progress {
  const admitting = admit(session, plan, source);
  const admission = isPromise(admitting)
    ? admitting.then((settled) => showToGuards(context, settled))
    : showToGuards(context, admitting);
  return (context[progressKey] = { admission, hasRun: false });
}

/**
 * For an operation that never ran, and was not answered from a cache. Another plugin may have refused what Keyscope has
 * been paid for. It counts as one call, as an invalid one does.
 */
export async function settleUnserved(session: Session, progress: Progress | undefined): Promise<void> {
  const admission = await progress?.admission;
  if (!admission) await session.payForInvalid();
  else if (admission.state === 'admitted') {
    admission.execution.reportDenial(refuse('FORBIDDEN'));
    await admission.receipt.cancel();
  }
}

/** Such a batch is answered with 200: a client that took its status for "try again" would repeat what ran. */
export function isPartlyServed(session: Session): boolean {
  return session.hasRun && session.wasTurnedAway;
}

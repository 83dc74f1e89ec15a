import type { GraphQLSchema } from 'graphql';
import type { Receipt } from '../budget/account.js';
import type { Plan } from '../directives/plan.js';
import { Execution } from '../guards/execution.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { assess, onlyManages } from '../operations/assess.js';
import type { Layout } from '../operations/cost/estimate.js';
import { Operation, type OperationSource } from '../operations/operation.js';
import { viewOf } from '../operations/views/views.js';
import type { Refusal } from '../refusal.js';
import type { Session } from './session.js';

/** An `invalid` operation's variables do not fit. It has paid for its call alone, and execution will say what is wrong. */
export type Admission =
  | {
      readonly state: 'admitted';
      readonly execution: Execution;
      readonly receipt: Receipt;
      readonly estimate: Layout | null;
      /** The caller's own schema, on which the transport must run the operation in place of the whole one. */
      readonly view: GraphQLSchema | null;
    }
  | { readonly state: 'invalid' }
  | { readonly state: 'refused'; readonly refusal: Refusal };

/** The four questions, in order, for an operation from any transport. No resolver has run yet. */
export function admit(session: Session, plan: Plan, source: OperationSource): MaybePromise<Admission> {
  // 1. Who is this? `Gate` asked authentication/ while the host made its context.
  const { caller } = session;

  // 2. What does the document need, and cost? operations/
  const operation = new Operation(plan, caller, source);
  const assessment = assess(operation);

  // 3. Can they pay? budget/
  const paying = session.pay(assessment.bill, source.from, () => onlyManages(operation));

  // 4. May they see it? What the document does not show, guards/ decides in the resolvers.
  return andThen(paying, (payment): Admission => {
    if ('code' in payment) return { state: 'refused', refusal: session.refuse(payment) };
    switch (assessment.state) {
      case 'denied':
        return { state: 'refused', refusal: session.refuse(assessment.refusal, assessment.coordinate) };
      case 'invalid':
        return { state: 'invalid' };
      case 'allowed': {
        const execution = new Execution(operation, session);
        const view = assessment.needsView && caller ? viewOf(plan, caller.grant) : null;
        return { state: 'admitted', execution, receipt: payment, estimate: assessment.estimate, view };
      }
    }
  });
}

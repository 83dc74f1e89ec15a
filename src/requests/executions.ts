import { type OperationDefinitionNode, OperationTypeNode } from 'graphql';
import type { Plan } from '../directives/plan.js';
import { keepFromCaches } from '../guards/caching.js';
import { Execution } from '../guards/execution.js';
import type { FindExecution } from '../guards/resolvers.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { Operation, type OperationSource } from '../operations/operation.js';
import type { Refusal } from '../refusal.js';
import { admit } from './admit.js';
import { type Carrier, executionKey, foreignContext, sessionOf } from './context.js';
import type { Gate } from './gate.js';
import type { Session } from './session.js';

interface Run {
  readonly session: Session;
  readonly source: OperationSource;
  /** Set by the first root field. Until then `execution` serves fields that another resolver has reached. */
  admission?: MaybePromise<Execution | Refusal>;
  execution?: Execution;
}

/** A host's plugin may run a copy of the admitted operation, as a cache does to add `__typename`. It keeps its `loc`. */
function isSameOperation(admitted: OperationDefinitionNode, running: OperationDefinitionNode): boolean {
  return admitted === running || (admitted.loc !== undefined && admitted.loc === running.loc);
}

/** Tells the guards what they run in. If no transport has admitted an operation, its first root field does. */
export function executionFinder(gate: Gate, plan: Plan): FindExecution {
  /** By their variables: an object that is new for each run. */
  const runs = new WeakMap<object, Run>();
  const subscribed = new WeakSet<Session>();

  const admitRun = (run: Run): MaybePromise<Execution | Refusal> =>
    andThen(admit(run.session, plan, run.source), (admission) => {
      if (admission.state === 'admitted') return (run.execution = admission.execution);
      return admission.state === 'refused' ? admission.refusal : foreignContext;
    });

  return (context, info, place) => {
    const admitted = (context as Carrier | null | undefined)?.[executionKey];
    if (admitted?.operation.plan === plan && isSameOperation(admitted.operation.source.node, info.operation))
      return admitted.cancellation ?? admitted;

    const session = sessionOf(gate, context);
    if (!session) return foreignContext;
    const { operation: node, fragments, variableValues: variables } = info;
    let run = runs.get(variables);
    if (run?.session !== session || run.source.node !== node) {
      run = { session, source: { from: 'resolver', node, fragments, variables } };
      runs.set(variables, run);
    }

    // A subscription is admitted when it starts, and not again for each event. Over HTTP it is run without starting.
    if (place === 'subscribe') subscribed.add(session);
    const isEvent =
      place === 'root field' && node.operation === OperationTypeNode.SUBSCRIPTION && subscribed.has(session);
    if (place === 'field' || isEvent) {
      return (run.execution ??= new Execution(new Operation(plan, session.caller, run.source), session));
    }
    if (session.caller) keepFromCaches(info);
    return (run.admission ??= admitRun(run));
  };
}

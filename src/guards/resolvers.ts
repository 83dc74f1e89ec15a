import {
  defaultFieldResolver,
  type FieldNode,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  OperationTypeNode,
} from 'graphql';
import type { Gate } from '../requests/gate.js';
import type { Refusal } from '../refusal.js';
import type { Session } from '../requests/session.js';
import { type MaybePromise, andThen } from '../maybe-promise.js';
import { admit } from '../requests/admission.js';
import { admittedKey, type Carrier, entryOf, foreignContext } from '../requests/context.js';
import { resolveEntities } from './entities.js';
import { findFailedRule, idDenial, isExempt } from './ids.js';
import { Operation, toGraphQLError } from '../operations/operation.js';
import { type FieldGuard, isEntitiesField, type Plan } from '../directives/plan.js';
import { Hidden, needsScreening, Screen } from './results.js';
import { Ended, whileAdmitted } from './subscription.js';
import type { Variables } from '../operations/supplied.js';

type Resolver = GraphQLFieldResolver<unknown, unknown, Variables>;
type Guarded = (operation: Operation, ...call: Parameters<Resolver>) => unknown;

interface Execution {
  readonly operation: Operation;
  admission?: MaybePromise<Refusal | null>;
}

/** Puts a plan's checks around resolvers. A check adds no promise unless it has to wait for something. */
export class ResolverGuards {
  readonly #gate: Gate;
  readonly #plan: Plan;
  /** Executions that no transport admitted, by their variables: an object that is new for each. */
  readonly #executions = new WeakMap<object, Execution>();
  readonly #subscribed = new WeakSet<Session>();

  constructor(gate: Gate, plan: Plan) {
    this.#gate = gate;
    this.#plan = plan;
  }

  resolve(guard: FieldGuard): Resolver {
    const resolver = this.#admitted(
      checked(guard, withParentRules(guard, withResultRules(guard))),
      guard,
      'resolve',
    );
    if (guard.parent !== this.#plan.schema.getSubscriptionType()) return resolver;
    return (source, args, context, info) =>
      source instanceof Ended ? toGraphQLError(source.refusal, info) : resolver(source, args, context, info);
  }

  subscribe(guard: FieldGuard): Resolver {
    const subscribe = guard.field.subscribe ?? defaultFieldResolver;
    const start: Guarded = (operation, ...call) =>
      andThen(subscribe(...call), (source) =>
        typeof source === 'object' && source !== null && Symbol.asyncIterator in source
          ? whileAdmitted(operation.session, source as AsyncIterable<unknown>)
          : source,
      );
    return this.#admitted(checked(guard, start), guard, 'subscribe');
  }

  /** Finds the operation. If no transport has admitted it, its first root field does, so no executor can skip that. */
  #admitted(next: Guarded, guard: FieldGuard, step: 'resolve' | 'subscribe'): Resolver {
    return (source, args, context, info) => {
      const admitted = (context as Carrier | null | undefined)?.[admittedKey];
      if (admitted?.node === info.operation && admitted.plan === this.#plan)
        return next(admitted, source, args, context, info);

      const execution = this.#executionOf(context, info);
      if (!execution) return toGraphQLError(foreignContext, info);
      const { operation } = execution;
      // A subscription is admitted when it starts, and not again for each event. Over HTTP it is run without starting.
      if (step === 'subscribe') this.#subscribed.add(operation.session);
      const isEvent =
        step === 'resolve' &&
        info.operation.operation === OperationTypeNode.SUBSCRIPTION &&
        this.#subscribed.has(operation.session);
      if (guard.root === null || isEvent) return next(operation, source, args, context, info);
      if (operation.session.auth) keepFromCaches(info);
      if (execution.admission === undefined) {
        execution.admission = admit(this.#gate, operation, info.fragments, info.variableValues);
      }
      return andThen(execution.admission, (refusal) =>
        refusal ? toGraphQLError(refusal, info) : next(operation, source, args, context, info),
      );
    };
  }

  #executionOf(context: unknown, info: GraphQLResolveInfo): Execution | null {
    const session = entryOf(this.#gate, context)?.session;
    if (!session) return null;
    let execution = this.#executions.get(info.variableValues);
    if (execution?.operation.session !== session || execution.operation.node !== info.operation) {
      execution = {
        operation: new Operation(this.#plan, session, info.operation, info.variableValues, false),
      };
      this.#executions.set(info.variableValues, execution);
    }
    return execution;
  }
}

interface CacheControl {
  setCacheHint?: (hint: object) => void;
}

/**
 * For Apollo's cache-control plugin, where Keyscope's has not already said so: without it, or for a caller with no key
 * whose answer is not everyone's. A hint that the resolver sets afterwards would replace this one, so it is ignored.
 */
function keepFromCaches(info: GraphQLResolveInfo): void {
  const { cacheControl } = info as { cacheControl?: CacheControl };
  if (!cacheControl) return;
  cacheControl.setCacheHint?.({ maxAge: 0, scope: 'PRIVATE' });
  cacheControl.setCacheHint = (): void => undefined;
}

function checked(guard: FieldGuard, next: Guarded): Guarded {
  return (operation, source, args, context, info) => {
    const refusal = operation.checkField(guard, info.fieldNodes[0] as FieldNode, args);
    if (refusal) {
      keepFromCaches(info);
      if (operation.upholds(refusal, guard)) return operation.deny(refusal, guard, info);
    }
    return next(operation, source, args, context, info);
  };
}

function withParentRules(guard: FieldGuard, next: Guarded): Guarded {
  if (guard.byParent.length === 0) return next;
  return (operation, source, args, context, info) => {
    const { session } = operation;
    const rules = guard.byParent.filter((rule) => !isExempt(session, rule));
    return andThen(findFailedRule(session, rules, source, guard.parent, { context, info }), (failed) => {
      const refusal = failed && idDenial(session, failed, guard.coordinate);
      if (refusal && operation.upholds(refusal, guard)) return operation.deny(refusal, guard, info);
      return next(operation, source, args, context, info);
    });
  };
}

function withResultRules(guard: FieldGuard): Guarded {
  const resolve: Resolver = guard.field.resolve ?? defaultFieldResolver;
  if (isEntitiesField(guard)) {
    return (operation, source, args, context, info) =>
      resolveEntities(
        operation,
        guard,
        args.representations as Variables[],
        (representations) => resolve(source, { ...args, representations }, context, info),
        { context, info },
      );
  }
  if (guard.resultTypes.length === 0)
    return (_operation, source, args, context, info) => resolve(source, args, context, info);
  return (operation, source, args, context, info) => {
    const result = resolve(source, args, context, info);
    if (!needsScreening(operation, guard)) return result;
    keepFromCaches(info);
    return andThen(
      new Screen(operation, guard, { context, info }).value(result, info.returnType),
      (screened) => (screened instanceof Hidden ? operation.deny(screened.refusal, guard, info) : screened),
    );
  };
}

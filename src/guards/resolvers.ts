import {
  defaultFieldResolver,
  type FieldNode,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
} from 'graphql';
import { type FieldGuard, isEntitiesField } from '../directives/plan.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { bindingRules, idDenial } from '../operations/id-rules.js';
import type { Variables } from '../operations/supplied.js';
import type { Refusal } from '../refusal.js';
import { keepFromCaches } from './caching.js';
import { resolveEntities } from './entities.js';
import { Execution, toGraphQLError } from './execution.js';
import { findFailedRule } from './ids.js';
import { Hidden, needsScreening, Screen } from './results.js';
import { resolvedEvents, visibleEvents } from './subscription.js';
import { checkVia, subscriptionRoots } from './via.js';

export type Resolver = GraphQLFieldResolver<unknown, unknown, Variables>;
type Guarded = (execution: Execution, ...call: Parameters<Resolver>) => unknown;

/** The execution that a resolver's call belongs to, or why there can be none. `place` is where the call stands. */
export type FindExecution = (
  context: unknown,
  info: GraphQLResolveInfo,
  place: 'subscribe' | 'root field' | 'field',
) => MaybePromise<Execution | Refusal>;

/** A field's resolver with its checks around it. A check adds no promise unless it has to wait for something. */
export function guardResolver(guard: FieldGuard, find: FindExecution, isEvent = false): Resolver {
  const inner = withParentRules(guard, withViaRules(guard, withResultRules(guard)));
  const guarded = withFieldRules(guard, isEvent ? inner : counted(guard, inner));
  return inExecution(find, guard.root === null ? 'field' : 'root field', guarded);
}

export function guardSubscription(
  guard: FieldGuard,
  find: FindExecution,
): Record<'subscribe' | 'resolve', Resolver> {
  const subscribe = guard.field.subscribe ?? defaultFieldResolver;
  const start: Guarded = (execution, source, args, context, info) =>
    andThen(subscribe(source, args, context, info), (events) =>
      typeof events === 'object' && events !== null && Symbol.asyncIterator in events
        ? visibleEvents({ execution, guard, args, context, info }, events as AsyncIterable<unknown>)
        : events,
    );
  const checkAndStart = withFieldRules(guard, counted(guard, withViaRules(guard, start)));
  const resolve = guardResolver(guard, find, true);
  return {
    subscribe: inExecution(find, 'subscribe', (execution, source, ...call) => {
      subscriptionRoots.set(execution.session, source);
      return checkAndStart(execution, source, ...call);
    }),
    resolve: (event, args, context, info) =>
      resolvedEvents.has(event as object)
        ? resolvedEvents.get(event as object)
        : resolve(event, args, context, info),
  };
}

function inExecution(find: FindExecution, place: Parameters<FindExecution>[2], next: Guarded): Resolver {
  return (source, args, context, info) => {
    const found = find(context, info, place);
    if (found instanceof Execution) return next(found, source, args, context, info);
    return andThen(found, (settled) =>
      settled instanceof Execution
        ? next(settled, source, args, context, info)
        : toGraphQLError(settled, info),
    );
  };
}

function withFieldRules(guard: FieldGuard, next: Guarded): Guarded {
  return (execution, source, args, context, info) => {
    const refusal = execution.operation.checkField(guard, info.fieldNodes[0] as FieldNode, args);
    if (refusal) {
      keepFromCaches(info);
      if (execution.isEnforced(refusal, guard)) return execution.deny(refusal, guard, info);
    }
    return next(execution, source, args, context, info);
  };
}

/** For the overview's busiest root fields, among which the console's own do not belong. */
function counted({ root, isManagement, coordinate }: FieldGuard, next: Guarded): Guarded {
  if (root === null || isManagement) return next;
  return (execution, source, args, context, info) => {
    execution.session.reportRootField(coordinate);
    return next(execution, source, args, context, info);
  };
}

function withParentRules(guard: FieldGuard, next: Guarded): Guarded {
  if (guard.byParent.length === 0) return next;
  return (execution, source, args, context, info) => {
    const { caller } = execution.operation;
    const rules = bindingRules(caller, guard.byParent);
    return andThen(findFailedRule(execution, rules, source, guard.parent, { context, info }), (failed) => {
      const refusal = failed && idDenial(caller, failed, guard.coordinate);
      if (refusal && execution.isEnforced(refusal, guard)) return execution.deny(refusal, guard, info);
      return next(execution, source, args, context, info);
    });
  };
}

/** Just before the resolver, and not with the rest of the document: an earlier mutation may have made the object. */
function withViaRules(guard: FieldGuard, next: Guarded): Guarded {
  if (guard.byVia.length === 0) return next;
  return (execution, source, args, context, info) =>
    andThen(checkVia(execution, guard, args, { context, info }), (refusal) => {
      if (refusal && execution.isEnforced(refusal, guard)) return execution.deny(refusal, guard, info);
      return next(execution, source, args, context, info);
    });
}

function withResultRules(guard: FieldGuard): Guarded {
  const resolve: Resolver = guard.field.resolve ?? defaultFieldResolver;
  if (isEntitiesField(guard)) {
    return (execution, source, args, context, info) =>
      resolveEntities(
        execution,
        guard,
        args.representations as Variables[],
        (representations) => resolve(source, { ...args, representations }, context, info),
        { context, info },
      );
  }
  if (guard.resultTypes.length === 0)
    return (_execution, source, args, context, info) => resolve(source, args, context, info);
  return (execution, source, args, context, info) => {
    const result = resolve(source, args, context, info);
    if (!needsScreening(execution.operation, guard)) return result;
    keepFromCaches(info);
    const ids = guard.idsArgument === null ? null : (args[guard.idsArgument] as unknown[] | null | undefined);
    return andThen(
      new Screen(execution, guard, { context, info }).value(result, info.returnType, ids?.length),
      (screened) => (screened instanceof Hidden ? execution.deny(screened.refusal, guard, info) : screened),
    );
  };
}

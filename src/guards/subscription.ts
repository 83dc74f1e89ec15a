import { defaultFieldResolver, type GraphQLResolveInfo, locatedError } from 'graphql';
import type { FieldGuard } from '../directives/plan.js';
import { bindingRules } from '../operations/id-rules.js';
import type { Variables } from '../operations/supplied.js';
import { type Execution, toGraphQLError } from './execution.js';
import { Hidden, needsScreening, Screen } from './results.js';
import { checkVia } from './via.js';

/** The call of `subscribe` that began a subscription. */
export interface Subscription {
  readonly execution: Execution;
  readonly guard: FieldGuard;
  readonly args: Variables;
  readonly context: unknown;
  readonly info: GraphQLResolveInfo;
}

/** Events whose field has been resolved already, each with its value. */
export const resolvedEvents = new WeakMap<object, unknown>();
const leftOut = Symbol('left out');

/** An object of its own, since subscribers share an event. It inherits from that, for resolvers that read `rootValue`. */
function asResolved(event: unknown, value: unknown): object {
  const resolved = Object.create(typeof event === 'object' ? event : null) as object;
  resolvedEvents.set(resolved, value);
  return resolved;
}

/** An executor sends every event that it is given, so one that may have to be left out is resolved here, before that. */
async function screenEvent(
  { execution, guard, args, context, info }: Subscription,
  event: unknown,
): Promise<unknown> {
  const { operation } = execution;
  if (!needsScreening(operation, guard) && bindingRules(operation.caller, guard.byVia).length === 0)
    return event;
  const refusal = await checkVia(execution, guard, args, { context, info });
  if (refusal && execution.isEnforced(refusal, guard)) return leftOut;
  const at = { context, info: { ...info, rootValue: event } };
  const screen = new Screen(execution, guard, at);
  try {
    const result: unknown = await (guard.field.resolve ?? defaultFieldResolver)(
      event,
      args,
      context,
      at.info,
    );
    const value = needsScreening(operation, guard) ? await screen.value(result, info.returnType) : result;
    const isEmptied = screen.hasHiddenRows && (value as unknown[]).flat(Infinity).length === 0;
    return value instanceof Hidden || isEmptied ? leftOut : asResolved(event, value);
  } catch (error) {
    return asResolved(event, error instanceof Error ? error : locatedError(error, undefined));
  }
}

/**
 * The events that the caller may see, with its key checked again before each. This is not a generator, whose `return`
 * would wait for an event that may never come and so keep the source open.
 */
export function visibleEvents(
  subscription: Subscription,
  source: AsyncIterable<unknown>,
): AsyncIterableIterator<unknown> {
  const events = source[Symbol.asyncIterator]();
  const done = { done: true, value: undefined } as const;
  let ended = false;
  const end = async (): Promise<typeof done> => {
    if (!ended) {
      ended = true;
      await events.return?.();
    }
    return done;
  };
  // A source that fails ends the stream with its own error, which is in no result for a plugin to clean.
  const nextEvent = async (): Promise<IteratorResult<unknown>> => {
    try {
      return await events.next();
    } catch (error) {
      subscription.execution.session.redact(error);
      throw error;
    }
  };
  return {
    async next(): Promise<IteratorResult<unknown>> {
      while (!ended) {
        const event = await nextEvent();
        if (event.done) return event;
        const refusal = await subscription.execution.session.recheck();
        if (refusal) {
          await end();
          return { done: false, value: asResolved(null, toGraphQLError(refusal, subscription.info)) };
        }
        const value = await screenEvent(subscription, event.value);
        if (value !== leftOut) return { done: false, value };
      }
      return done;
    },
    return: end,
    [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
      return this;
    },
  };
}

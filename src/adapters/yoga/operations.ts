import { getOperationAST, type GraphQLError, type GraphQLSchema } from 'graphql';
import type { Plan } from '../../directives/plan.js';
import { KeyscopeError, refusalStatus } from '../../errors.js';
import { toGraphQLError } from '../../guards/execution.js';
import { isProtected, planOf } from '../../guards/protect.js';
import type { Keyscope, ProtectOptions } from '../../index.js';
import { redactCredentials } from '../../keys/format.js';
import { andThen, type MaybePromise } from '../../maybe-promise.js';
import { inOnePieceIfPriced } from '../../operations/incremental.js';
import { toClientErrorObjects } from '../../requests/client-errors.js';
import { Connection, type SocketConnection } from '../../requests/connection.js';
import { foreignContext, mergeContexts, sessionOf, toContext } from '../../requests/context.js';
import {
  answerFromView,
  type OperationContext,
  progressKey,
  settleUnserved,
  startOperation,
  withCost,
} from '../../requests/progress.js';
import { redactErrors } from '../../requests/redaction.js';
import { Session } from '../../requests/session.js';
import { gateOf } from '../gates.js';
import { markPrivate, unmarkPrivate, withholdIfStored } from './caches.js';
import {
  type Context,
  entryKey,
  exchangeKey,
  type Outcome,
  type Plugin,
  type Result,
  type Run,
  socketKey,
  type Start,
} from './hooks.js';
import { isStream, mapResults, mapStream, toClientResult } from './results.js';

interface OperationPlugins {
  /** Before every other plugin: it admits each operation, and sees its errors before they are logged. */
  readonly first: Plugin & { onContextError: (event: { error: unknown; context: Context }) => void };
  /** After every other plugin: it protects the schema that they leave, and sees which operations none has stopped. */
  readonly last: Plugin;
  readonly currentPlan: () => Plan | null;
}

/** The admissions of operations whose context has another's on it, as when a resolver runs one with its own. */
const keptApart = new WeakMap<Start['args'], OperationContext>();

const carrierOf = (args: Start['args']): OperationContext => keptApart.get(args) ?? args.contextValue;

function withOwnAdmission({ args }: Start, run: Run): Run {
  const own = keptApart.get(args);
  if (!own) return run;
  return (given) => run({ ...given, contextValue: mergeContexts(given.contextValue, own) as Context });
}

export function operationPlugins(keyscope: Keyscope, options: ProtectOptions): OperationPlugins {
  const gate = gateOf(keyscope);
  const protectedCopies = new WeakMap<GraphQLSchema, GraphQLSchema>();
  const connections = new WeakMap<object, Connection>();
  let plan: Plan | null = null;

  const protect = (schema: GraphQLSchema): GraphQLSchema => {
    if (!isProtected(schema)) return keyscope.protect(schema, options);
    // Until there is a plan, it cannot be another plugin's copy of the schema that this one protected.
    if (!plan && Object.keys(options).length > 0)
      throw new KeyscopeError(
        'INVALID_CONFIGURATION',
        'This schema is already protected. Give these options to protect.',
      );
    return schema;
  };

  const redactFor = (context: Context, errors: readonly unknown[] | undefined): void =>
    redactErrors(errors, (text) => redactCredentials(text, sessionOf(gate, context)?.visit.credential));

  const enterSocket = async (context: Context & SocketConnection): Promise<void> => {
    const { extra, connectionParams, params } = context;
    const connection =
      connections.get(extra) ?? new Connection(gate, keyscope.sources, { extra, connectionParams });
    connections.set(extra, connection);
    const entered = (await connection.open()) ?? (await connection.begin(context, String(params?.query)));
    context[socketKey] = { connection, refusal: entered instanceof Session ? null : entered };
    if (entered instanceof Session) Object.assign(context, toContext(entered));
  };

  const admitOrRefuse = async ({ args }: Start): Promise<GraphQLError | null> => {
    const { schema, document, operationName, variableValues, contextValue: context } = args;
    const session = sessionOf(gate, context);
    if (!session) return toGraphQLError(context[socketKey]?.refusal ?? foreignContext);
    // The host's own context may have had an `auth`.
    Object.assign(context, toContext(session));
    const node = getOperationAST(document, operationName);
    if (!node) return null;
    const sent = { from: 'transport', node, document, variables: variableValues ?? {} } as const;
    const schemasPlan = planOf(gate, schema);
    const source = inOnePieceIfPriced(schemasPlan, session.caller, sent);
    args.document = source.document;
    const progress = startOperation(carrierOf(args), session, schemasPlan, source);
    const name = node.name?.value ?? null;
    const entry = keptApart.has(args) ? undefined : context[entryKey];
    if (entry) Object.assign(entry, { name, progress });
    const admission = await progress.admission;
    const refusal = admission.state === 'refused' ? admission.refusal : null;
    if (!entry) gate.logRequest(session, name, refusal ? refusalStatus[refusal.code] : 200);
    return refusal && ((entry && context[exchangeKey]?.refuse(refusal)) ?? toGraphQLError(refusal));
  };

  const start = async (event: Start): Promise<(outcome: Outcome) => void> => {
    const context = event.args.contextValue;
    if (context[progressKey]) keptApart.set(event.args, {});
    const carrier = carrierOf(event.args);
    const refusal = await admitOrRefuse(event);
    const answer = refusal ? { errors: [refusal] } : answerFromView(carrier);
    if (answer) event.setResultAndStopExecution(await withCost(carrier, answer));
    return ({ result, setResult }) => {
      const session = sessionOf(gate, context);
      const progress = carrier[progressKey];
      const isPrivate = progress?.hasRun && session?.caller;
      // A plugin that stops an operation with data has served it.
      if (progress && (isStream(result) || result.data)) progress.hasRun = true;
      if (context[socketKey]) {
        context[socketKey].connection.token?.end(context);
        if (session && !progress?.hasRun)
          settleUnserved(session, progress).catch((error: Error) => session.reportFailure(error));
      }
      setResult(
        mapResults(result, (given) => {
          redactFor(context, given.errors);
          const own = withholdIfStored(given);
          return isPrivate ? markPrivate(own) : own;
        }),
      );
    };
  };

  const run = ({ args }: Start): ((outcome: Outcome) => MaybePromise<void>) => {
    const context = args.contextValue;
    const carrier = carrierOf(args);
    const progress = carrier[progressKey];
    if (progress) progress.hasRun = true;
    const connection = context[socketKey]?.connection;
    const forClient = (one: Result): Result =>
      connection ? toClientResult(unmarkPrivate(one), plan, sessionOf(gate, context)) : unmarkPrivate(one);
    const sendEvent = async (event: Result): Promise<Result> => {
      await connection?.closeIfLapsed(event.errors?.[0]?.extensions?.code);
      return forClient(event);
    };
    return ({ result, setResult }) =>
      isStream(result)
        ? setResult(mapStream(result, sendEvent))
        : andThen(withCost(carrier, forClient(result), result), setResult);
  };

  return {
    currentPlan: () => plan,
    first: {
      onParams({ context }) {
        const exchange = context[exchangeKey];
        if (exchange?.session)
          Object.assign(context, toContext(exchange.session), { [entryKey]: exchange.begin() });
      },
      onContextBuilding: ({ context }) =>
        context.extra?.request && !context[exchangeKey]
          ? enterSocket(context as Context & SocketConnection)
          : undefined,
      onContextError: ({ error, context }) => redactFor(context, [error]),
      onExecute: async (event) => ({ onExecuteDone: await start(event) }),
      onSubscribe: async (event) => ({ onSubscribeResult: await start(event) }),
    },
    last: {
      onSchemaChange({ schema, replaceSchema }) {
        const guarded = protectedCopies.get(schema) ?? protect(schema);
        protectedCopies.set(schema, guarded);
        plan = planOf(gate, guarded);
        replaceSchema(guarded);
      },
      onValidate:
        ({ context }) =>
        ({ result, setResult }) => {
          if (result.length === 0 || context[exchangeKey]) return;
          context[socketKey]?.connection.token?.end(context);
          setResult(toClientErrorObjects(result, plan, sessionOf(gate, context)));
        },
      onExecute(event) {
        event.setExecuteFn(withOwnAdmission(event, event.executeFn));
        return { onExecuteDone: run(event) };
      },
      onSubscribe(event) {
        event.setSubscribeFn(withOwnAdmission(event, event.subscribeFn));
        return { onSubscribeResult: run(event) };
      },
    },
  };
}

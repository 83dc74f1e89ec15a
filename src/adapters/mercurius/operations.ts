import type { FastifyInstance, FastifyReply } from 'fastify';
import { type ExecutionResult, getOperationAST, GraphQLError, OperationTypeNode } from 'graphql';
import { KeyscopeError, refusalStatus } from '../../errors.js';
import { toGraphQLError } from '../../guards/execution.js';
import { planOf } from '../../guards/protect.js';
import { isPromise } from '../../maybe-promise.js';
import type { Variables } from '../../operations/supplied.js';
import { toClientErrorObjects, toClientErrors } from '../../requests/client-errors.js';
import { foreignContext, mergeContexts, sessionOf, toContext } from '../../requests/context.js';
import type { Entry, Exchange } from '../../requests/exchange.js';
import type { Gate } from '../../requests/gate.js';
import { type Progress, progressKey, startOperation, withCost } from '../../requests/progress.js';
import type { Call, Context, Mercurius } from './hooks.js';
import { compilesFaithfully, emptied } from './jit.js';
import { withRedactingLog } from './logs.js';
import type { Sockets } from './sockets.js';
import { asGraphQLText } from './source.js';

const runKey = Symbol('keyscope.run');

/** One call of `app.graphql`. */
interface Run {
  readonly request: object | undefined;
  readonly operationName: string | null | undefined;
  exchange?: Exchange;
  entry?: Entry;
  progress?: Progress;
  refusal?: GraphQLError;
  isOver: boolean;
}
type RunContext = Context & { [runKey]?: Run };

/** As Apollo and Yoga answer. Mercurius takes the status from an error's cause. */
function badRequest(statusCode: number, code: string, message: string): GraphQLError {
  const originalError = Object.assign(new Error(message), { statusCode });
  return new GraphQLError(message, { originalError, extensions: { code } });
}

/** graphql-js would throw on others only once the operation has been paid for. A GET may leave them empty. */
function readVariables(given: unknown): Variables | undefined {
  if (given === '') return undefined;
  if (given === undefined || typeof given === 'object') return given as Variables | undefined;
  throw badRequest(400, 'BAD_REQUEST', 'The variables must be an object.');
}

/** An object that two requests shared would give one of them the other's rights. */
function claim(context: RunContext, operationName: Run['operationName']): Run {
  const request = (context.reply?.request ?? context.request)?.raw;
  if (context[runKey] && context[runKey].request !== request) {
    throw new KeyscopeError(
      'INVALID_CONFIGURATION',
      "Mercurius's context must be a new object for each request.",
    );
  }
  return (context[runKey] = { request, operationName, isOver: false });
}

/**
 * Every query and mutation goes through `app.graphql`, which is wrapped here: Mercurius's hooks are not told the
 * operation's name, and none of them sees an invalid document's errors.
 */
export function serveOperations(
  app: FastifyInstance,
  graphql: Mercurius,
  gate: Gate,
  openExchange: (reply: FastifyReply) => Promise<Exchange>,
  sockets: Sockets,
): void {
  /** The list is Mercurius's cached one, so it is replaced and not changed. */
  const cleanInvalid = (thrown: unknown, context: Context): void => {
    const error = thrown as { code?: unknown; errors?: GraphQLError[] } | null;
    if (error?.code !== 'MER_ERR_GQL_VALIDATION' || !error.errors) return;
    error.errors = toClientErrorObjects(error.errors, planOf(gate, graphql.schema), sessionOf(gate, context));
  };

  /** An operation's admission is on its context, so one that a resolver starts gets a copy. */
  const contextFor = (given: RunContext): RunContext => {
    const run = given[runKey];
    // Over a socket, only a subscription's context has a reply, and it has no run.
    const isInUse = run ? !run.isOver : given.reply && sockets.connectionOf(given);
    return isInUse ? mergeContexts(given, { [runKey]: run }) : given;
  };

  async function serve(
    instance: unknown,
    [givenSource, givenContext, variables, operationName]: Call,
  ): Promise<ExecutionResult> {
    const context = contextFor(givenContext ?? {});
    const connection = sockets.connectionOf(context);
    const isFromSocket = connection !== undefined && !context.reply && !context[runKey];
    const source = asGraphQLText(givenSource, isFromSocket);
    const run = claim(context, operationName);
    const self = connection ? withRedactingLog(instance ?? app, connection.redact) : instance;
    if (connection) await sockets.begin(connection, context, source);
    else if (context.reply) {
      run.exchange = await openExchange(context.reply);
      run.entry = run.exchange.begin();
      if (run.exchange.session) Object.assign(context, toContext(run.exchange.session));
    }
    try {
      const answer = await graphql.call(self, source, context, readVariables(variables), operationName);
      if (run.refusal) throw run.refusal;
      const pricing = withCost({ [progressKey]: run.progress }, answer);
      const result = isPromise(pricing) ? await pricing : pricing;
      if (!Array.isArray(result.errors)) return result;
      const errors = toClientErrors(result.errors, planOf(gate, graphql.schema), sessionOf(gate, context));
      return { ...result, errors: errors as GraphQLError[] };
    } catch (error) {
      cleanInvalid(error, context);
      throw error;
    } finally {
      run.isOver = true;
      connection?.token?.end(context);
    }
  }
  Object.assign(app, {
    graphql: new Proxy(graphql, { apply: (_, self, call) => serve(self, call as Call) }),
  });

  // As the last hook, so that another's refusal comes before the charge, and another's changes before the check.
  app.addHook('onReady', () => {
    graphql.addHook('preExecution', async (_schema, document, context: RunContext, variables) => {
      const session = sessionOf(gate, context);
      const run = context[runKey];
      if (!session || !run) throw toGraphQLError(foreignContext);
      const node = getOperationAST(document, run.operationName);
      if (!node) throw badRequest(400, 'OPERATION_RESOLUTION_FAILURE', 'The document has no such operation.');
      // Mercurius refuses it over GET alone. Another site can make a browser send either, with its cookies.
      if (node.operation !== OperationTypeNode.QUERY && context.reply?.request.method === 'HEAD')
        throw badRequest(405, 'BAD_REQUEST', 'Only a query can be sent with HEAD.');
      const source = { from: 'transport', node, document, variables: variables ?? {} } as const;
      const plan = planOf(gate, graphql.schema);
      const progress = startOperation(context, session, plan, source);
      run.progress = progress;
      const name = node.name?.value ?? null;
      if (run.entry) Object.assign(run.entry, { name, progress });
      const admission = await progress.admission;
      const refusal = admission.state === 'refused' ? admission.refusal : null;
      if (!run.entry) gate.logRequest(session, name, refusal ? refusalStatus[refusal.code] : 200);
      if (refusal) {
        run.refusal = (await run.exchange?.refuse(refusal)) ?? toGraphQLError(refusal);
        return { document: emptied(node) };
      }
      progress.hasRun = admission.state === 'admitted';
      if (admission.state === 'admitted' && admission.view) return { schema: admission.view, document };
      // Mercurius does not compile a document that a hook has given it.
      return progress.hasRun && compilesFaithfully(document, plan) ? undefined : { document };
    });
  });
}

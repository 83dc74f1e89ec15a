import {
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  type FormattedExecutionResult,
  getOperationAST,
  GraphQLError,
  type GraphQLFormattedError,
  type GraphQLSchema,
  OperationTypeNode,
  parse,
  validate,
} from 'graphql';
import type { KeySource } from '../authentication/sources.js';
import { refusalStatus } from '../errors.js';
import { toGraphQLError } from '../guards/execution.js';
import { planOf } from '../guards/protect.js';
import { isPromise, type MaybePromise } from '../maybe-promise.js';
import { maxLocatedLength, toClientErrors } from '../requests/client-errors.js';
import { Connection, type SocketConnection } from '../requests/connection.js';
import { type KeyscopeContext, mergeContexts, sessionOf, toContext } from '../requests/context.js';
import type { Gate } from '../requests/gate.js';
import { type OperationContext, startOperation, withCost } from '../requests/progress.js';
import { redactData, redactedCopy } from '../requests/redaction.js';
import { Session } from '../requests/session.js';

interface Payload {
  readonly query: string;
  readonly operationName?: string | null | undefined;
  readonly variables?: Record<string, unknown> | null | undefined;
}

export interface WebSocketOptions {
  /** The host's own context for each operation. Keyscope's is added to it. */
  context?: (
    connection: SocketConnection,
    keyscopeContext: KeyscopeContext,
  ) => MaybePromise<object | undefined>;
}

/** Options for graphql-ws's `useServer`. */
export interface WebSocketHooks {
  onConnect: (connection: SocketConnection) => Promise<boolean>;
  onSubscribe: (
    connection: SocketConnection,
    id: string,
    payload: Payload,
  ) => Promise<ExecutionArgs | readonly GraphQLError[]>;
  onNext: (
    connection: SocketConnection,
    id: string,
    payload: Payload,
    args: ExecutionArgs,
    result: ExecutionResult,
  ) => FormattedExecutionResult | undefined | Promise<FormattedExecutionResult | undefined>;
  onError: (
    connection: SocketConnection,
    id: string,
    payload: Payload,
    errors: readonly GraphQLError[],
  ) => GraphQLFormattedError[];
  onComplete: (connection: SocketConnection, id: string) => void;
}

function parseValid(schema: GraphQLSchema, query: string): DocumentNode | readonly GraphQLError[] {
  try {
    const document = parse(query, { noLocation: query.length > maxLocatedLength });
    const errors = validate(schema, document);
    return errors.length > 0 ? errors : document;
  } catch (error) {
    return [error instanceof GraphQLError ? error : new GraphQLError('The document cannot be read.')];
  }
}

export function createWebSocketHooks(
  gate: Gate,
  sources: readonly KeySource[],
  schema: GraphQLSchema,
  options: WebSocketOptions,
): WebSocketHooks {
  const plan = planOf(gate, schema);
  const forClient = (errors: readonly GraphQLError[], session: Session | null): GraphQLFormattedError[] =>
    toClientErrors(
      errors.map((error) => error.toJSON()),
      plan,
      session,
    );

  const connections = new WeakMap<SocketConnection, Connection>();
  const connectionOf = (source: SocketConnection): Connection => {
    const connection = connections.get(source) ?? new Connection(gate, sources, source);
    connections.set(source, connection);
    return connection;
  };

  const start = async (
    connection: SocketConnection,
    session: Session,
    { query, operationName, variables: given }: Payload,
  ): ReturnType<WebSocketHooks['onSubscribe']> => {
    const document = parseValid(schema, query);
    const node = 'kind' in document && getOperationAST(document, operationName);
    if (!node) await session.payForInvalid();
    if (!('kind' in document)) {
      return forClient(document, session).map(
        ({ message }, index) => new GraphQLError(message, { nodes: document[index]?.nodes }),
      );
    }
    if (!node) return [new GraphQLError('The document has no such operation.')];
    // The host's context comes before the bill, since it may throw.
    const own = toContext(session);
    const contextValue = mergeContexts(await options.context?.(connection, own), own);

    const variables = given ?? {};
    const admission = await startOperation(contextValue, session, plan, {
      from: 'transport',
      node,
      document,
      variables,
    }).admission;
    const status = admission.state === 'refused' ? refusalStatus[admission.refusal.code] : 200;
    gate.logRequest(session, node.name?.value ?? null, status);
    if (admission.state === 'refused') return [toGraphQLError(admission.refusal)];
    const view = admission.state === 'admitted' ? admission.view : null;
    return { schema: view ?? schema, document, operationName, variableValues: variables, contextValue };
  };

  return {
    onConnect: async (source) => (await connectionOf(source).open()) === null,
    async onSubscribe(source, id, payload) {
      const connection = connectionOf(source);
      const entered = await connection.begin(id, payload.query);
      if (!(entered instanceof Session)) return [toGraphQLError(entered)];
      const started = await start(source, entered, payload).catch((error: unknown) => {
        // graphql-ws prints it, and makes its message the reason for closing.
        throw redactedCopy(error, connection.redact);
      });
      const node = 'document' in started && getOperationAST(started.document, payload.operationName);
      if (!node || node.operation === OperationTypeNode.SUBSCRIPTION) connection.token?.end(id);
      return started;
    },
    onNext(source, id, _payload, { contextValue }, given) {
      const connection = connectionOf(source);
      const isEvent = !connection.token?.waitsFor(id);
      const closing = isEvent ? connection.closeIfLapsed(given.errors?.[0]?.extensions.code) : undefined;
      if (closing) return closing;
      const toSend = (result: ExecutionResult): FormattedExecutionResult | undefined => {
        if (result.errors)
          return { ...result, errors: forClient(result.errors, sessionOf(gate, contextValue)) };
        return result === given ? undefined : result;
      };
      const pricing = withCost(contextValue as OperationContext, given);
      return isPromise(pricing) ? Promise.resolve(pricing).then(toSend) : toSend(pricing);
    },
    onError: (source, _id, _payload, errors) =>
      errors.map((error) => redactData(error.toJSON(), connectionOf(source).redact)),
    // Not `onNext`: a client repeats an operation whose result it has had, unless it was also told that this was all.
    onComplete(source, id) {
      connectionOf(source).token?.end(id);
    },
  };
}

import type { IncomingMessage } from 'node:http';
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
import { type RequestView, viewRequest } from '../authentication/request.js';
import { keyHeaders, type KeySource } from '../authentication/sources.js';
import { type RefusalCode, refusalStatus } from '../errors.js';
import { toGraphQLError } from '../guards/execution.js';
import { planOf } from '../guards/protect.js';
import { redactCredentials } from '../keys/format.js';
import type { MaybePromise } from '../maybe-promise.js';
import { likelyCallKind } from '../operations/call-kind.js';
import { refuse, type Refusal } from '../refusal.js';
import { admit } from '../requests/admit.js';
import { maxLocatedLength, toClientErrors } from '../requests/client-errors.js';
import {
  executionKey,
  type KeyscopeContext,
  mergeContexts,
  sessionOf,
  toContext,
} from '../requests/context.js';
import type { EnterOptions, Gate } from '../requests/gate.js';
import { type Redact, redactData, redactedCopy } from '../requests/redaction.js';
import { Session } from '../requests/session.js';
import { type Socket, TokenSocket } from './token-socket.js';

/** What Keyscope reads of graphql-ws's context, as its `ws` and Fastify adapters make it. */
export interface SocketConnection {
  readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
  readonly extra: {
    readonly request: IncomingMessage | { raw: IncomingMessage };
    readonly socket: Socket;
  };
}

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
  ) => FormattedExecutionResult | undefined | Promise<undefined>;
  onError: (
    connection: SocketConnection,
    id: string,
    payload: Payload,
    errors: readonly GraphQLError[],
  ) => GraphQLFormattedError[];
  onComplete: (connection: SocketConnection, id: string) => void;
}

/** Parameters stand in for the headers that carry keys, and for no other: a client must not name its own address. */
function viewConnection(
  { connectionParams = {}, extra }: SocketConnection,
  sources: readonly KeySource[],
): RequestView {
  const view = viewRequest(extra.request);
  const { headers, apiKey } = connectionParams;
  const params = [
    ...Object.entries(connectionParams),
    ...(typeof headers === 'object' && headers ? Object.entries(headers) : []),
  ];
  const carriers = keyHeaders(sources).map(({ name, prefix }) => ({ name: name.toLowerCase(), prefix }));
  if (carriers[0] && typeof apiKey === 'string') params.push([carriers[0].name, carriers[0].prefix + apiKey]);
  const header = (name: string): string | undefined => {
    if (!carriers.some((carrier) => carrier.name === name)) return view.header(name);
    const given = [
      view.header(name),
      ...params.filter(([param]) => param.toLowerCase() === name).map(([, value]) => value as unknown),
    ];
    return [...new Set(given.flatMap((value) => (typeof value === 'string' && value.trim()) || []))].join(
      ', ',
    );
  };
  return { ...view, header, connectionParams };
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

  const accepted = new WeakMap<SocketConnection, { credential: string | null; token: TokenSocket | null }>();

  const enter = async (
    connection: SocketConnection,
    callOf: EnterOptions['callOf'],
  ): Promise<Session | Refusal> => {
    const view = viewConnection(connection, sources);
    // A signature on the upgrade request would cover none of the messages that follow.
    if (view.header('x-api-signature') !== undefined) {
      return refuse('INVALID_SIGNATURE', 'A WebSocket cannot be signed. Use a token.');
    }
    const entered = await gate.enter(view, { callOf, accepted: accepted.get(connection)?.credential });
    if (!(entered instanceof Session)) return entered.refusal;
    if (!accepted.has(connection)) {
      const { caller, visit } = entered;
      const token =
        caller?.kind === 'token'
          ? new TokenSocket(connection.extra.socket, caller.grant.expiresAt - visit.at)
          : null;
      accepted.set(connection, { credential: visit.credential, token });
    }
    return entered;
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
    const admission = await admit(session, plan, { from: 'transport', node, document, variables });
    const status = admission.state === 'refused' ? refusalStatus[admission.refusal.code] : 200;
    gate.logRequest(session, node.name?.value ?? null, status);
    if (admission.state === 'refused') return [toGraphQLError(admission.refusal)];
    if (admission.state === 'admitted') contextValue[executionKey] = admission.execution;
    return { schema, document, operationName, variableValues: variables, contextValue };
  };

  const redactFor =
    (connection: SocketConnection): Redact =>
    (text) =>
      redactCredentials(text, accepted.get(connection)?.credential);

  /** A client can replace a token by connecting again, so a socket whose token has stopped is closed. */
  const closeIfLapsed = (connection: SocketConnection, code: unknown): Promise<undefined> | undefined =>
    refusalStatus[code as RefusalCode] === 401
      ? accepted.get(connection)?.token?.close(String(code))
      : undefined;

  return {
    async onConnect(connection) {
      const entered = await enter(connection, null);
      if (entered instanceof Session) return true;
      connection.extra.socket.close(4403, entered.code);
      return false;
    },
    async onSubscribe(connection, id, payload) {
      const token = accepted.get(connection)?.token;
      if (token?.closing) {
        await token.closing;
        return [new GraphQLError('The socket has closed.')];
      }
      token?.begin(id);
      const entered = await enter(connection, (caller) => likelyCallKind(caller, () => payload.query));
      if (!(entered instanceof Session)) {
        token?.end(id);
        await closeIfLapsed(connection, entered.code);
        return [toGraphQLError(entered)];
      }
      const started = await start(connection, entered, payload).catch((error: unknown) => {
        // graphql-ws prints it, and makes its message the reason for closing.
        throw redactedCopy(error, redactFor(connection));
      });
      const node = 'document' in started && getOperationAST(started.document, payload.operationName);
      if (!node || node.operation === OperationTypeNode.SUBSCRIPTION) token?.end(id);
      return started;
    },
    onNext(connection, id, _payload, { contextValue }, { errors, ...result }) {
      const isEvent = !accepted.get(connection)?.token?.waitsFor(id);
      const closing = isEvent ? closeIfLapsed(connection, errors?.[0]?.extensions.code) : undefined;
      return closing ?? (errors && { ...result, errors: forClient(errors, sessionOf(gate, contextValue)) });
    },
    onError: (connection, _id, _payload, errors) =>
      errors.map((error) => redactData(error.toJSON(), redactFor(connection))),
    // Not `onNext`: a client repeats an operation whose result it has had, unless it was also told that this was all.
    onComplete(connection, id) {
      accepted.get(connection)?.token?.end(id);
    },
  };
}

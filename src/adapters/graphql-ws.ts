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
  parse,
  validate,
} from 'graphql';
import type { Gate, Rejection } from '../requests/gate.js';
import { refuse } from '../refusal.js';
import { type RequestView, viewRequest } from '../authentication/request.js';
import { Session } from '../requests/session.js';
import type { KeySource } from '../authentication/sources.js';
import { refusalStatus } from '../errors.js';
import type { MaybePromise } from '../maybe-promise.js';
import { admitRequest } from '../requests/admission.js';
import { toClientErrors } from '../requests/client-errors.js';
import { admittedKey, type Carrier, entryOf, type KeyscopeContext, toContext } from '../requests/context.js';
import { Operation, toGraphQLError } from '../operations/operation.js';
import { planOf } from '../guards/protect.js';

/** What Keyscope reads of graphql-ws's context, as its `ws` and Fastify adapters make it. */
export interface SocketConnection {
  readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
  readonly extra: {
    readonly request: IncomingMessage | { raw: IncomingMessage };
    readonly socket: { close(code: number, reason: string): void };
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
  ) => FormattedExecutionResult | undefined;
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
  const carriers = sources.flatMap((source): [name: string, prefix: string][] => {
    if ('header' in source) return [[source.header.toLowerCase(), '']];
    return 'scheme' in source ? [['authorization', `${source.scheme} `]] : [];
  });
  if (carriers[0] && typeof apiKey === 'string') params.push([carriers[0][0], carriers[0][1] + apiKey]);
  const header = (name: string): string | undefined => {
    if (!carriers.some(([carrier]) => carrier === name)) return view.header(name);
    const given = [
      view.header(name),
      ...params.filter(([param]) => param.toLowerCase() === name).map(([, value]) => value as unknown),
    ];
    return [...new Set(given.flatMap((value) => (typeof value === 'string' && value.trim()) || []))].join(
      ', ',
    );
  };
  return { ...view, header };
}

function parseValid(schema: GraphQLSchema, query: string): DocumentNode | readonly GraphQLError[] {
  try {
    // Locating errors in a long document can be made to take seconds.
    const document = parse(query, { noLocation: query.length > 8192 });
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

  const enter = async (
    connection: SocketConnection,
    counted: boolean,
  ): Promise<Session | Pick<Rejection, 'refusal'>> => {
    const view = viewConnection(connection, sources);
    // A signature on the upgrade request would cover none of the messages that follow.
    if (view.header('x-api-signature') !== undefined) {
      return { refusal: refuse('INVALID_SIGNATURE', 'A WebSocket cannot be signed. Use a token.') };
    }
    return gate.enter(view, { counted });
  };

  const start = async (
    connection: SocketConnection,
    session: Session,
    payload: Payload,
  ): ReturnType<WebSocketHooks['onSubscribe']> => {
    const document = parseValid(schema, payload.query);
    if (!('kind' in document)) {
      return forClient(document, session).map(
        ({ message }, index) => new GraphQLError(message, { nodes: document[index]?.nodes }),
      );
    }
    const node = getOperationAST(document, payload.operationName);
    if (!node) return [new GraphQLError('The document has no such operation.')];
    // The host's context comes before the charge, since it may throw. It is copied: the host may reuse one object.
    const own = toContext(session, connection.extra.request);
    const host = (await options.context?.(connection, own)) ?? {};
    const contextValue = Object.assign(
      Object.create(Object.getPrototypeOf(host) as object | null) as Carrier,
      host,
      own,
    );

    const variableValues = payload.variables ?? {};
    const operation = new Operation(plan, session, node, variableValues, true);
    const admission = await admitRequest(gate, operation, document, variableValues);
    const refusal = admission === 'invalid' ? null : admission;
    session.finish(node.name?.value ?? null, refusal ? refusalStatus[refusal.code] : 200);
    if (refusal) return [toGraphQLError(refusal)];

    if (admission === null) contextValue[admittedKey] = operation;
    return { schema, document, operationName: payload.operationName, variableValues, contextValue };
  };

  return {
    async onConnect(connection) {
      const entry = await enter(connection, false);
      if (entry instanceof Session) return true;
      connection.extra.socket.close(4403, entry.refusal.code);
      return false;
    },
    async onSubscribe(connection, _id, payload) {
      const entry = await enter(connection, true);
      return entry instanceof Session ? start(connection, entry, payload) : [toGraphQLError(entry.refusal)];
    },
    onNext: (_connection, _id, _payload, { contextValue }, { errors, ...result }) =>
      errors && { ...result, errors: forClient(errors, entryOf(gate, contextValue)?.session ?? null) },
  };
}

import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { type GraphQLFormattedError, validate } from 'graphql';
import { toGraphQLError } from '../../guards/execution.js';
import { planOf } from '../../guards/protect.js';
import type { Keyscope } from '../../index.js';
import { checkIntrospection } from '../../operations/introspection.js';
import { toClientErrorObjects, toClientErrors } from '../../requests/client-errors.js';
import { Connection, type SocketConnection } from '../../requests/connection.js';
import { foreignContext, sessionOf, toContext } from '../../requests/context.js';
import { redactErrors } from '../../requests/redaction.js';
import { Session } from '../../requests/session.js';
import type { Socket } from '../../requests/token-socket.js';
import { gateOf } from '../gates.js';
import type { Context, Mercurius } from './hooks.js';
import { redactingFailures } from './logs.js';
import { notText } from './source.js';

type SendingSocket = Socket & { send: (text: unknown, ...rest: unknown[]) => void };

interface Upgrade {
  readonly request: FastifyRequest;
  socket?: SendingSocket;
  connection?: Connection;
}

export interface Sockets {
  /** Undefined for an operation that did not come over a WebSocket. */
  connectionOf(context: Context): Connection | undefined;
  /** Puts the operation's session on its context, or throws its refusal. */
  begin(connection: Connection, context: Context, query: string): Promise<Session>;
}

/** No hook sees the error of an operation that fails to start. */
function cleanErrorMessages(
  socket: SendingSocket,
  clean: (errors: GraphQLFormattedError[]) => GraphQLFormattedError[],
): void {
  const send = socket.send.bind(socket);
  socket.send = (text, ...rest) => {
    if (typeof text !== 'string' || !text.startsWith('{"type":"error"')) return send(text, ...rest);
    const message = JSON.parse(text) as { payload: GraphQLFormattedError[] };
    send(JSON.stringify({ ...message, payload: clean(message.payload) }), ...rest);
  };
}

/** Mercurius copies a client's connection parameters into these headers, where they could name its address or user. */
function withOwnHeaders(request: FastifyRequest): FastifyRequest {
  return Object.create(request, { headers: { value: { ...request.headers } } }) as FastifyRequest;
}

/** Mercurius tells no hook that a socket has opened, so its caller is checked at its first operation. */
export function serveSockets(app: FastifyInstance, graphql: Mercurius, keyscope: Keyscope): Sockets {
  const gate = gateOf(keyscope);
  const upgrades = new WeakMap<IncomingMessage, Upgrade>();
  const lastSessions = new WeakMap<Connection, Session>();
  const watched = new WeakSet<EventEmitter>();
  const parsed = new WeakSet<Context>();

  app.addHook('preHandler', (request, _reply, done) => {
    const { ws: isUpgrade } = request as { ws?: boolean };
    const server = isUpgrade && (request.server as { websocketServer?: EventEmitter }).websocketServer;
    if (!server) return done();
    upgrades.set(request.raw, { request });
    // The route's own instance, which Mercurius logs its sockets with.
    if (!Object.hasOwn(request.server, 'log'))
      request.server.log = redactingFailures(request.server.log, gate.recentKeys.redact);
    if (!watched.has(server)) {
      watched.add(server);
      server.on('connection', (socket: SendingSocket, raw: IncomingMessage) => {
        const upgrade = upgrades.get(raw);
        if (upgrade) upgrade.socket = socket;
      });
    }
    done();
  });

  const connect = (request: FastifyRequest, socket: SendingSocket, params: unknown): Connection => {
    const connectionParams = (
      typeof params === 'object' && params ? params : {}
    ) as SocketConnection['connectionParams'];
    const connection = new Connection(gate, keyscope.sources, {
      connectionParams,
      extra: { request, socket },
    });
    cleanErrorMessages(socket, (errors) =>
      toClientErrors(errors, planOf(gate, graphql.schema), lastSessions.get(connection) ?? null),
    );
    return connection;
  };

  const sockets: Sockets = {
    connectionOf({ request, _connectionInit: params }) {
      const upgrade = request && upgrades.get(request.raw);
      return upgrade?.socket && (upgrade.connection ??= connect(upgrade.request, upgrade.socket, params));
    },
    async begin(connection, context, query) {
      const entered = (await connection.open()) ?? (await connection.begin(context, query));
      if (!(entered instanceof Session)) throw toGraphQLError(entered);
      lastSessions.set(connection, entered);
      Object.assign(context, toContext(entered));
      return entered;
    },
  };

  // Mercurius skips this hook for a subscription that came as a syntax tree.
  graphql.addHook('preSubscriptionParsing', (_schema, _source, context) => parsed.add(context));

  // This hook is not given the variables, so the subscription's root field admits it.
  graphql.addHook('preSubscriptionExecution', async (schema, document, context) => {
    const connection = sockets.connectionOf(context);
    if (!connection || !context.request) throw toGraphQLError(foreignContext);
    if (!parsed.has(context)) throw notText();
    context.request = withOwnHeaders(context.request);
    const session = await sockets.begin(connection, context, '');
    connection.token?.end(context);
    // Mercurius runs a subscription unvalidated, and the guards and prices hold for valid documents.
    const [mistake] = validate(schema, document);
    if (mistake) throw mistake;
    const hidden = checkIntrospection(planOf(gate, schema), session.caller, document);
    if (hidden) throw toGraphQLError(session.refuse(hidden));
    gate.logRequest(session, null, 200);
  });

  graphql.addHook('onSubscriptionResolution', async (result, context) => {
    const connection = result.errors && sockets.connectionOf(context);
    if (!connection || !result.errors) return;
    await connection.closeIfLapsed(result.errors[0]?.extensions.code);
    redactErrors(result.errors, connection.redact);
    result.errors = toClientErrorObjects(
      result.errors,
      planOf(gate, graphql.schema),
      sessionOf(gate, context),
    );
  });

  return sockets;
}

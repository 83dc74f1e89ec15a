import type { IncomingMessage, Server } from 'node:http';
import { type ExecutionArgs, getOperationAST, type GraphQLSchema, OperationTypeNode } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { WebSocketServer } from 'ws';
import type { Keyscope, KeyscopeContext } from '../index.js';
import { sizeOf } from '../size.js';
import { largeBodyBytes } from './bodies.js';
import { DocumentCheck, limitError } from './document-limits.js';
import type { HostContext } from './load-schema.js';
import { OpenSubscriptions } from './open-subscriptions.js';
import type { ServerSettings } from './settings.js';
import { turns } from './turns.js';

function isSubscription({ document, operationName }: ExecutionArgs): boolean {
  return getOperationAST(document, operationName)?.operation === OperationTypeNode.SUBSCRIPTION;
}

/** An owner's keys and users count together, since they can make more keys. */
function holderOf(auth: KeyscopeContext['auth'], { socket }: IncomingMessage): string {
  if (!auth) return `address ${socket.remoteAddress}`;
  return auth.ownerId === null ? `key ${auth.key.id}` : `owner ${auth.ownerId}`;
}

/** Serves graphql-ws at `path`. Gives the function that closes its connections. */
export function addSubscriptions(
  server: Server,
  keyscope: Keyscope,
  { path, schema, context }: { path: string; schema: GraphQLSchema; context: HostContext | undefined },
  { limits }: ServerSettings,
): () => Promise<void> {
  const sockets = new WebSocketServer({ noServer: true, path, maxPayload: limits.bodyBytes });
  server.on('upgrade', (request, socket, head) =>
    sockets.handleUpgrade(request, socket, head, (client) => sockets.emit('connection', client, request)),
  );
  const open = new OpenSubscriptions(limits.subscriptions);
  const hooks = keyscope.webSocket(schema, {
    context: ({ extra }, { auth }) => context?.({ req: extra.request as IncomingMessage, auth }),
  });
  const check = new DocumentCheck(limits);
  const served = useServer(
    {
      ...hooks,
      async onSubscribe(connection, id, payload) {
        const isLarge = sizeOf(payload, largeBodyBytes) > largeBodyBytes;
        if (isLarge || check.isCostly(payload.query)) await turns.take(connection.extra.request);
        const error = check.findError(payload.query);
        const started = error ? [error] : await hooks.onSubscribe(connection, id, payload);
        if (!('document' in started) || !isSubscription(started)) return started;
        const { auth } = started.contextValue as KeyscopeContext;
        const holder = holderOf(auth, connection.extra.request);
        if (open.add(connection, id, holder, payload)) return started;
        return [
          limitError(
            `The limit is ${limits.subscriptions} open subscriptions an owner, or a key that has none. A large one counts as several.`,
          ),
        ];
      },
      onClose: (connection) => open.forget(connection),
    },
    sockets,
  );
  // graphql-ws prints a stack trace for a client's bad frame. ws has already closed that socket with the reason.
  sockets.on('connection', (client) => client.removeAllListeners('error').on('error', () => undefined));
  return async () => {
    // A client that does not answer the close frame would hold the stop for half a minute.
    const deadline = setTimeout(() => sockets.clients.forEach((client) => client.terminate()), 1000);
    await served.dispose();
    clearTimeout(deadline);
  };
}

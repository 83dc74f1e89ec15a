import type { IncomingMessage, Server } from 'node:http';
import type { GraphQLSchema } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { WebSocketServer } from 'ws';
import type { Keyscope } from '../index.js';
import { createDocumentCheck } from './document-limits.js';
import type { HostContext } from './load-schema.js';
import type { ServerSettings } from './settings.js';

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
  const hooks = keyscope.webSocket(schema, {
    context: ({ extra }, { auth }) => context?.({ req: extra.request as IncomingMessage, auth }),
  });
  const checkDocument = createDocumentCheck(limits);
  const served = useServer(
    {
      ...hooks,
      onSubscribe: (connection, id, payload) => {
        const error = checkDocument(payload.query);
        return error ? [error] : hooks.onSubscribe(connection, id, payload);
      },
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

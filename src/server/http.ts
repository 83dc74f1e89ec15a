import { IncomingMessage } from 'node:http';
import cors from '@fastify/cors';
import { fastify, type FastifyError, type FastifyInstance, type FastifyReply } from 'fastify';
import { redactCredentials } from '../keys/format.js';
import { describeError, type Logger } from '../logger.js';
import { BadBody, parseBodies } from './bodies.js';
import type { ServerSettings } from './settings.js';

/** Once anything listens for upgrades, Node treats `Upgrade: h2c`, which some HTTP clients always send, as one too. */
class WebSocketOnlyUpgrade extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    return (
      this.offersUpgrade && (this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket')
    );
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

function sendError(reply: FastifyReply, status: number, code: string, message: string): FastifyReply {
  return reply
    .code(status)
    .header('cache-control', 'no-store')
    .send({ errors: [{ message, extensions: { code } }] });
}

/** Fastify's own messages quote the URL or the body, and either may hold a key. */
function answerErrors(app: FastifyInstance, { limits }: ServerSettings, logger: Logger): void {
  app.setNotFoundHandler((_request, reply) =>
    sendError(reply, 404, 'NOT_FOUND', 'Nothing is served at this path.'),
  );
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const status = error.statusCode ?? 500;
    if (status === 413)
      return sendError(
        reply,
        413,
        'LIMIT_EXCEEDED',
        `The body is too large: the limit is ${limits.bodyBytes} bytes.`,
      );
    if (error instanceof BadBody) return sendError(reply, status, 'BAD_REQUEST', error.message);
    if (status < 500)
      return sendError(
        reply,
        status,
        'BAD_REQUEST',
        'The request is malformed. Check its Content-Type and Content-Length.',
      );
    logger.error({ error: redactCredentials(describeError(error)) }, 'A request failed');
    return sendError(reply, 500, 'INTERNAL_SERVER_ERROR', 'The server failed to answer.');
  });
}

/** No route has a JSON schema. Fastify's own compilers would add a hundred files to each start. */
const noCompiler = () => (): never => {
  throw new TypeError("This server's routes take no JSON schema.");
};

/** An HTTP server with no routes yet. It logs no requests, so a key in a URL reaches no log. */
export async function createHttpServer(settings: ServerSettings, logger: Logger): Promise<FastifyInstance> {
  const app = fastify({
    http: { IncomingMessage: WebSocketOnlyUpgrade },
    bodyLimit: settings.limits.bodyBytes,
    requestTimeout: 60_000,
    return503OnClosing: false,
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
    frameworkErrors: (_error, _request, reply) =>
      void sendError(reply, 400, 'BAD_REQUEST', 'The URL is malformed.'),
  });
  answerErrors(app, settings, logger);
  parseBodies(app, settings.limits.bodyBytes);
  const { corsOrigins } = settings;
  if (corsOrigins.length > 0) {
    const isOpen = corsOrigins.includes('*');
    await app.register(cors, {
      origin: isOpen ? '*' : corsOrigins,
      credentials: !isOpen,
      methods: ['GET', 'POST'],
      exposedHeaders: [
        'Retry-After',
        'WWW-Authenticate',
        'X-RateLimit-Limit',
        'X-RateLimit-Remaining',
        'X-RateLimit-Reset',
      ],
    });
  }
  return app;
}

/** Lets requests finish for at most `graceMs`, and closes each connection as it falls idle. */
export async function drain(app: FastifyInstance, graceMs: number): Promise<void> {
  const sweep = setInterval(() => app.server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => app.server.closeAllConnections(), graceMs);
  try {
    await app.close();
  } finally {
    clearInterval(sweep);
    clearTimeout(deadline);
  }
}

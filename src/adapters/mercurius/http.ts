import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { viewRequest } from '../../authentication/request.js';
import { redactCredentials } from '../../keys/format.js';
import { Exchange } from '../../requests/exchange.js';
import type { Gate } from '../../requests/gate.js';
import { redactError } from '../../requests/redaction.js';
import { redactingAnswers } from './logs.js';
import { keepingBytes } from './raw-body.js';

const stateKey = Symbol('keyscope.state');

interface State {
  rawBody?: Buffer;
  opening?: Promise<Exchange>;
  exchange?: Exchange;
  hasFailed?: boolean;
}
type Request = FastifyRequest & { [stateKey]?: State };

const stateOf = (request: Request): State => (request[stateKey] ??= {});

const isMercuriusRoute = (request: Request): boolean =>
  Object.getOwnPropertySymbols(request).some(({ description }) => description === 'mercurius.requestContext');

type Refused = { data?: unknown; errors?: { extensions?: { cost?: unknown } }[] };

/**
 * Mercurius adds `data: null` to a refusal, has no place for its cost, and would repeat a request's for each operation of
 * its batch.
 */
function asRefusal(payload: string, { session }: Exchange): string {
  try {
    const body: unknown = JSON.parse(payload);
    const { data, ...rest } = (Array.isArray(body) && !session ? body[0] : body) as Refused;
    const cost = rest.errors?.[0]?.extensions?.cost;
    return data === null ? JSON.stringify(cost ? { ...rest, extensions: { cost } } : rest) : payload;
  } catch {
    return payload;
  }
}

/** Puts each request's status and headers on its answer. What it gives opens a request's exchange, once. */
export function serveHttp(app: FastifyInstance, gate: Gate): (reply: FastifyReply) => Promise<Exchange> {
  app.addHook('preParsing', (request, _reply, body, done) => {
    if (request.headers['x-api-signature'] === undefined) return done();
    const keep = (bytes: Buffer): void => void (stateOf(request).rawBody = bytes);
    done(null, keepingBytes(body, request.routeOptions.bodyLimit, keep));
  });

  // The host's `context` runs before Keyscope, and may quote a credential in what it throws.
  app.addHook('onError', (request, _reply, error, done) => {
    if (error instanceof Error && isMercuriusRoute(request)) {
      stateOf(request).hasFailed = true;
      redactError(error, gate.recentKeys.redact);
    }
    done();
  });

  app.addHook('onSend', (request: Request, reply, payload, done) => {
    const { exchange, hasFailed } = request[stateKey] ?? {};
    const isText = typeof payload === 'string';
    if (!exchange) return done(null, hasFailed && isText ? gate.recentKeys.redact(payload) : payload);
    const send = (): void => {
      const { status, headers } = exchange.head(reply.statusCode);
      reply.code(status).headers(headers);
      done(null, exchange.hasRefused && isText ? asRefusal(payload, exchange) : payload);
    };
    const settling = exchange.settle();
    if (settling) settling.then(send, done);
    else send();
  });

  const open = async (reply: FastifyReply, state: State): Promise<Exchange> => {
    const exchange = await Exchange.open(gate, viewRequest(reply.request, { rawBody: state.rawBody }));
    reply.log = redactingAnswers(reply.log, (text) => redactCredentials(text, exchange.credential));
    return (state.exchange = exchange);
  };
  return (reply) => {
    const state = stateOf(reply.request);
    return (state.opening ??= open(reply, state));
  };
}

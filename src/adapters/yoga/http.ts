import { type HttpRequest, type RequestView, viewRequest } from '../../authentication/request.js';
import type { Plan } from '../../directives/plan.js';
import { andThen } from '../../maybe-promise.js';
import { Exchange } from '../../requests/exchange.js';
import type { Gate } from '../../requests/gate.js';
import { withholdIfStored } from './caches.js';
import { type Context, exchangeKey, type Plugin, type Result } from './hooks.js';
import { mapResults, toClientResult } from './results.js';

/** Node's, Express's or Fastify's request has the socket, and whatever the host's middleware has put on it. */
function nodeRequestOf({ req }: Context): HttpRequest | undefined {
  const { headers, socket } = (req ?? {}) as { headers?: unknown; socket?: unknown };
  return headers && socket ? (req as HttpRequest) : undefined;
}

/** Authenticates each HTTP request, and puts its status and headers on the answer. */
export function httpPlugin(
  gate: Gate,
  currentPlan: () => Plan | null,
  ipOf: ((serverContext: Context) => string | undefined) | undefined,
): Plugin {
  const viewOf = (request: Request, context: Context, rawBody: Uint8Array | undefined): RequestView => {
    const node = nodeRequestOf(context);
    const view = viewRequest(node ?? request, { rawBody, ip: ipOf?.(context) });
    // A Request that Yoga made around a parsed body reads as empty, and a signature of nothing must not cover it.
    return node ? view : { ...view, body: () => rawBody ?? null };
  };

  return {
    onRequestParse({ request, serverContext, fetchAPI, requestParser, setRequestParser }) {
      let rawBody: Uint8Array | undefined;
      if (requestParser && request.method === 'POST' && request.headers.has('x-api-signature')) {
        // Within the parser, since Yoga puts its limit on the body's size around that.
        setRequestParser(async (limited) => {
          const body = new Uint8Array(await limited.arrayBuffer());
          if (body.length === 0) return requestParser(limited);
          rawBody = body;
          return requestParser(
            new fetchAPI.Request(request.url, { method: 'POST', headers: request.headers, body }),
          );
        });
      }
      return {
        async onRequestParseDone({ requestParserResult }) {
          const view = { ...viewOf(request, serverContext, rawBody), knownBody: requestParserResult };
          const exchange = await Exchange.open(gate, view);
          serverContext[exchangeKey] = exchange;
          exchange.assertEntered();
        },
      };
    },

    onResultProcess({ result, setResult, serverContext }) {
      const session = serverContext[exchangeKey]?.session ?? null;
      const forClient = (one: Result): Result =>
        toClientResult(withholdIfStored(one), currentPlan(), session);
      setResult(Array.isArray(result) ? result.map(forClient) : mapResults(result, forClient));
    },

    onResponse({ response, serverContext, fetchAPI, setResponse }) {
      const exchange = serverContext[exchangeKey];
      if (!exchange) return undefined;
      return andThen(exchange.settle(), () => {
        const { status, headers } = exchange.head(response.status);
        const answer =
          status === response.status
            ? response
            : new fetchAPI.Response(response.body, { status, headers: response.headers });
        for (const [name, value] of Object.entries(headers)) answer.headers.set(name, value);
        setResponse(answer);
      });
    },
  };
}

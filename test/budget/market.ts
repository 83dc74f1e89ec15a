import { EventEmitter, on, once } from 'node:events';
import { ApolloServer } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import express from 'express';
import { GraphQLError } from 'graphql';
import { useServer } from 'graphql-ws/use/ws';
import { deriveToken, signRequest } from 'keyscope/client';
import { requireApiKey } from 'keyscope/express';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { openKeyscope, schemaOf } from '../support/library.js';
import { manageAs } from '../support/management.js';

const typeDefs = `
  type Query {
    plain: Int
    free: Int @credits(cost: 0)
    search(n: Int): Int @credits(cost: 5)
    dear: Int @credits(cost: 1000)
    report: Int @credits(cost: 2) @rateLimit(limit: 3, windowSeconds: 86400)
  }
  type Mutation {
    buy: Int @auth @credits(cost: 4)
    book: Int @auth @credits(cost: 1) @rateLimit(limit: 2, windowSeconds: 86400)
    wipe: Int @auth(scopes: ["admin"]) @credits(cost: 3)
    slow: String @auth
  }
  type Subscription { ticks: Int @auth }`;

export const perDay = (limit) => [{ limit, windowSeconds: 86_400 }];

/** Refuses operations that are named Vetoed. */
const veto = {
  requestDidStart: async () => ({
    async didResolveOperation({ operationName }) {
      if (operationName === 'Vetoed') throw new GraphQLError('No.', { extensions: { code: 'VETOED' } });
    },
  }),
};

/**
 * Express, Apollo and graphql-ws on a loopback port. GraphQL is at `/graphql`, at `/guarded/COST` behind a route guard,
 * and at `/bare` without Keyscope's plugin. `/route/COST/COST…` has a guard for each cost, where `admin` is a scope.
 */
export async function openMarket({ slow, plugins = [], socketServer, ...options } = {}) {
  const keyscope = await openKeyscope(options);
  const ran = [];
  const bus = new EventEmitter();
  const noting = (...names) => Object.fromEntries(names.map((name) => [name, () => ran.push(name)]));
  const schema = keyscope.protect(
    schemaOf(typeDefs, {
      Query: noting('plain', 'free', 'search', 'dear', 'report'),
      Mutation: { ...noting('buy', 'book', 'wipe'), slow: () => (ran.push('slow'), slow()) },
      Subscription: { ticks: { subscribe: () => on(bus, 'tick'), resolve: ([tick]) => tick } },
    }),
  );

  async function apollo(plugins) {
    const settings = {
      allowBatchedHttpRequests: true,
      csrfPrevention: false,
      stopOnTerminationSignals: false,
    };
    const server = new ApolloServer({ schema, plugins, ...settings });
    await server.start();
    onTestFinished(() => server.stop());
    return expressMiddleware(server, { context: ({ req }) => keyscope.context(req) });
  }
  const guard = (name) =>
    requireApiKey(keyscope, ({ params: { [name]: need } }) =>
      need === 'admin' ? { scopes: ['admin'] } : { cost: Number(need) },
    );
  const handle = (_req, res) => res.json({ data: { route: ran.push('route') } });
  const graphql = await apollo([keyscope.plugin(), veto, ...plugins]);
  const server = express()
    .use(express.json({ verify: (req, _res, bytes) => (req.rawBody = bytes) }))
    .use((req, _res, next) => ((req.body ??= {}), next()))
    .all('/graphql', graphql)
    .all('/bare', await apollo([]))
    .all('/guarded/:first', guard('first'), graphql)
    .all('/route/:first', guard('first'), handle)
    .all('/route/:first/:second', guard('first'), guard('second'), handle)
    .listen(0, '127.0.0.1');
  const sockets = useServer(keyscope.webSocket(schema), new WebSocketServer({ server, ...socketServer }));
  await once(server, 'listening');
  onTestFinished(async () => {
    await sockets.dispose();
    server.close().closeAllConnections();
  });
  const host = `127.0.0.1:${server.address().port}`;

  /** Gives a function that sends the same bytes each time. A list of documents is a batch. */
  async function prepare(
    query,
    { key, variables, path = '/graphql', method = 'POST', signingSecret, nonce, headers },
  ) {
    const batch = Array.isArray(query) && query.map((query) => ({ query }));
    const isGet = method === 'GET';
    const payload = isGet
      ? String(new URLSearchParams({ query }))
      : JSON.stringify(batch || { query, variables });
    const signature = signingSecret && (await signRequest({ signingSecret, payload, nonce }));
    return async () => {
      const response = await fetch(`http://${host}${path}${isGet ? `?${payload}` : ''}`, {
        method,
        headers: { 'content-type': 'application/json', 'x-api-key': key, ...signature, ...headers },
        body: isGet ? undefined : payload,
      });
      const body = await response.json();
      const codes = [body].flat().map(({ errors }) => errors?.[0].extensions.code ?? 'OK');
      const remaining = Number(response.headers.get('x-ratelimit-remaining') ?? NaN);
      return { ...body, status: response.status, codes, code: body.errors?.[0].extensions.code, remaining };
    };
  }
  const send = async (query, request) => (await prepare(query, request))();

  /** A key, with the ways to use it and to see what it has left. */
  function holderOf({ key, signingSecret, apiKey: { id } }) {
    const call = (query, request) => send(query, { key, ...request });
    const outcome = async (query, request) => (await call(query, request)).codes.join();
    return {
      id,
      key,
      signingSecret,
      call,
      outcome,
      manage: manageAs({ send }, key),
      token: (claims) => deriveToken({ keyId: id, signingSecret, ...claims }),
      async signed(query, request) {
        const again = await prepare(query, { key, signingSecret, ...request });
        return async () => (await again()).codes.join();
      },
      balance: async () => (await keyscope.keys.get(id)).credits.remaining,
      topUp: (credits) => keyscope.keys.adjustCredits(id, credits),
      async usage() {
        const days = await keyscope.keys.usage(id, { interval: 'DAY' });
        const total = (name) => [name, days.reduce((sum, day) => sum + day[name], 0)];
        return Object.fromEntries(['allowed', 'denied', 'rateLimited', 'creditsSpent'].map(total));
      },
      /** Counts the calls that are left by using them up. */
      async drain(query = '{ free }') {
        let served = 0;
        while (served < 100 && (await outcome(query)) === 'OK') served++;
        return served;
      },
    };
  }

  async function issue({ calls = 5, credits, ...settings } = {}) {
    const balance = credits === undefined ? {} : { credits: { remaining: credits } };
    return holderOf(
      await keyscope.keys.create({ name: 'test', rateLimits: perDay(calls), ...balance, ...settings }),
    );
  }

  /** An owner's key and its child, with all of the family's calls still to be made. */
  async function issueFamily({ calls = 5, ...settings } = {}) {
    const scopes = ['keys:read', 'keys:write', 'audit:read'];
    const parent = await issue({ ownerId: 'ann', scopes, rateLimits: [], ...settings });
    const child = holderOf((await parent.manage.create({ scopes: ['keys:read'] })).value);
    await keyscope.keys.update(parent.id, { rateLimits: perDay(calls) });
    return { parent, child };
  }

  return { keyscope, schema, ran, bus, send, prepare, issue, issueFamily, socketUrl: `ws://${host}` };
}

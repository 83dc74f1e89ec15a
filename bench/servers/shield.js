// Stock Apollo with the guarded schema's rules in graphql-shield. A request costs one lookup and one limiter call.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { GraphQLError } from 'graphql';
import { applyMiddleware } from 'graphql-middleware';
import { and, rule, shield } from 'graphql-shield';
import { Redis } from 'ioredis';
import { RateLimiterRedis } from 'rate-limiter-flexible';
import { rateLimit, resolvers, typeDefsOf } from '../workload.js';

const { redis: redisUrl, redisPrefix } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const redis = new Redis(redisUrl, { enableAutoPipelining: true });
const limiter = new RateLimiterRedis({
  storeClient: redis,
  keyPrefix: `${redisPrefix}limit`,
  points: rateLimit.limit,
  duration: rateLimit.windowSeconds,
});

// Cached as its docs advise: `contextual` for a rule that reads only the context, `strict` for one with arguments.
const hasScope = (scope) =>
  rule(scope, { cache: 'contextual' })(async (_parent, _args, { key }) => key.scopes.includes(scope));
const mayFetchOrder = rule({ cache: 'strict' })(async (_parent, { id }, { key }) =>
  key.orderIds.includes(id),
);
const readsOrders = hasScope('orders:read');

const permissions = shield({
  Query: { order: and(hasScope('orders:get'), mayFetchOrder), orders: hasScope('orders:list') },
  Order: { '*': readsOrders, total: and(readsOrders, hasScope('billing:read')) },
});

const refusal = (message, status) => new GraphQLError(message, { extensions: { http: { status } } });

async function context({ req }) {
  const digest = hash('sha256', req.headers['x-api-key'] ?? '');
  const key = JSON.parse(await redis.get(`${redisPrefix}key:${digest}`));
  if (!key) throw refusal('Unknown key.', 401);
  const { consumedPoints } = await limiter.consume(digest);
  if (consumedPoints > key.limit) throw refusal('Too many requests.', 429);
  return { key };
}

const schema = makeExecutableSchema({ typeDefs: typeDefsOf({ guarded: false }), resolvers });
const server = new ApolloServer({ schema: applyMiddleware(schema, permissions) });
const { url } = await startStandaloneServer(server, { context, listen: { host: '127.0.0.1', port: 0 } });
console.log(url);

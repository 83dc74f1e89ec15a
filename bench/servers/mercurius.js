// What the three Mercurius servers share. Each compiles a document the second time that it sees it.
import { fastify } from 'fastify';
import mercurius from 'mercurius';
import { resolvers } from '../workload.js';

export async function serveMercurius(schema, protect, context) {
  const app = fastify();
  await app.register(mercurius, { schema, resolvers, context, jit: 1 });
  await protect?.(app);
  console.log(`${await app.listen({ host: '127.0.0.1', port: 0 })}/graphql`);
}

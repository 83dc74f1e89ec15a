// The HTTP stack of `keyscope serve` at its default settings, with no rules, no plugin and no authentication.
import { makeExecutableSchema } from '@graphql-tools/schema';
import { pino } from 'pino';
import { addGraphQLRoute } from '../../dist/server/graphql-route.js';
import { createHttpServer } from '../../dist/server/http.js';
import { readSettings } from '../../dist/server/settings.js';
import { boundGarbage } from '../../dist/server/heap.js';
import { keepTicksFast } from '../../dist/ticks.js';
import { resolvers, typeDefsOf } from '../workload.js';

boundGarbage();
keepTicksFast();
const { server: settings } = await readSettings({}, {});
const logger = pino(process.stderr);
const schema = makeExecutableSchema({ typeDefs: typeDefsOf({ guarded: false }), resolvers });
const route = { path: '/graphql', schema, plugins: [], context: async () => ({}), sources: [] };

const app = await createHttpServer(settings, logger);
await addGraphQLRoute(app, route, settings, logger);
console.log(`${await app.listen({ host: '127.0.0.1', port: 0 })}${route.path}`);

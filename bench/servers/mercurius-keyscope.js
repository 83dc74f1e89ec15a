import { readFileSync } from 'node:fs';
import { mercuriusKeyscope } from '../../dist/adapters/mercurius.js';
import { createKeyscope, directiveTypeDefs } from '../../dist/index.js';
import { typeDefsOf } from '../workload.js';
import { serveMercurius } from './mercurius.js';

const keyscope = await createKeyscope(JSON.parse(readFileSync(process.argv[2], 'utf8')));
await serveMercurius([directiveTypeDefs, typeDefsOf({ guarded: true })], (app) =>
  app.register(mercuriusKeyscope(keyscope)),
);

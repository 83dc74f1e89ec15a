import { typeDefsOf } from '../workload.js';
import { serveMercurius } from './mercurius.js';

await serveMercurius(typeDefsOf({ guarded: false }));

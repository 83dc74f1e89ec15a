import { typeDefsOf } from './workload.js';

export const typeDefs = typeDefsOf({ guarded: true });
export { resolvers } from './workload.js';

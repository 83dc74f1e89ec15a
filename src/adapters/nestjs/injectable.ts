import type { Keyscope as Created } from '../../index.js';

/**
 * What `createKeyscope` gives, as a type and as the token to inject it by.
 *
 * @example
 * constructor(private readonly keyscope: Keyscope) {}
 */
export const Keyscope = class Keyscope {} as unknown as abstract new () => Created;
export type Keyscope = Created;

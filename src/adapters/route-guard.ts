import type { IncomingMessage } from 'node:http';
import type { Auth, Keyscope } from '../index.js';
import type { MaybePromise } from '../maybe-promise.js';
import { withoutCredential } from '../requests/redaction.js';

type Request = Parameters<Keyscope['verifyRequest']>[0];
type Options = NonNullable<Parameters<Keyscope['verifyRequest']>[1]>;

/** What a route needs, or a function that works it out from each request. */
export type RouteNeeds<Args extends unknown[]> = Options | ((...args: Args) => MaybePromise<Options>);

const admitted = new WeakMap<object, Auth>();

/** Anything else, such as a `Response`, is thrown for the framework to act on. */
const isMessage = (error: unknown): boolean => error instanceof Error || typeof error === 'string';

export async function checkRoute<Args extends [Request, ...unknown[]]>(
  keyscope: Keyscope,
  needs: RouteNeeds<Args>,
  ...args: Args
): ReturnType<Keyscope['verifyRequest']> {
  let options: Options;
  try {
    options = typeof needs === 'function' ? await needs(...args) : needs;
  } catch (error) {
    throw isMessage(error) ? await withoutCredential(error, args[0], keyscope.sources) : error;
  }
  const verdict = await keyscope.verifyRequest(args[0], options);
  if (verdict.valid) admitted.set(args[0], verdict.auth);
  return verdict;
}

/** The caller of a request that `requireApiKey` has admitted. It throws for any other, so a lost guard is loud. */
export function getAuth(request: object): Auth {
  const auth = admitted.get(request);
  if (!auth) throw new TypeError('This request has not been through requireApiKey.');
  return auth;
}

/** A browser sends it with no key, to ask whether it may send one. */
export function isPreflight({ method, headers }: IncomingMessage): boolean {
  return method === 'OPTIONS' && 'origin' in headers && 'access-control-request-method' in headers;
}

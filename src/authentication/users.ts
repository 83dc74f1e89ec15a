import type { ResourceRestriction } from '../access/resources.js';
import { badSetting, outage, parseWith } from '../errors.js';
import { callHost } from '../host-code.js';
import { idSchema } from '../keys/inputs.js';
import type { RateLimit } from '../keys/record.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { Caller } from './caller.js';
import { describedCaller, type DescribedCallerDependencies, descriptionSchema } from './described-caller.js';
import type { HttpRequest, RequestView } from './request.js';

/** Someone who has signed in to the host's own app. */
export interface SignedInUser {
  id: string;
  /** Their customer, or null for the operator's own staff. */
  ownerId: string | null;
  /** What the console calls them. Default: `id`. */
  name?: string | null;
  scopes?: readonly string[];
  roles?: readonly string[];
  resources?: readonly ResourceRestriction[];
  /** Default: none. */
  rateLimits?: readonly RateLimit[];
  /** Default: none. */
  costLimits?: readonly RateLimit[];
  claims?: Record<string, unknown>;
}

export interface UserOptions {
  /**
   * Says who is signed in, for a request that carries no key. Null is anonymous. It gets the request as the host passed
   * it, which on a WebSocket is the upgrade request.
   */
  identify?(
    request: HttpRequest,
    details: {
      /** Reads a header, whichever framework the request comes from. */
      readonly header: (name: string) => string | undefined;
      /** What a WebSocket's client sent when it connected. */
      readonly connectionParams?: Readonly<Record<string, unknown>> | undefined;
    },
  ): MaybePromise<SignedInUser | null | undefined>;
  /** Origins, beside the API's own, whose pages may act as the signed-in user. */
  trustedOrigins?: readonly string[];
}

const userSchema = descriptionSchema
  .pick({ scopes: true, roles: true, resources: true, rateLimits: true, costLimits: true, claims: true })
  .extend({ id: idSchema, ownerId: idSchema.nullable(), name: idSchema.nullish() });

const identifier = 'The identify function';

export function callerOfUser(
  deps: DescribedCallerDependencies,
  user: unknown,
  setting: string,
  fail: typeof badSetting,
): Caller {
  // Staff reach every customer's keys, so a field that was forgotten must never mean staff.
  if (typeof user === 'object' && user !== null && (user as Partial<SignedInUser>).ownerId === undefined)
    throw fail(`${setting}.ownerId`, "must be given: the customer's id, or null for your own staff");
  const { name, ...given } = parseWith(userSchema, user, fail, [setting]);
  return describedCaller(deps, 'user', given.id, { ...given, name: name ?? given.id }, setting, fail);
}

export type FindUser = (request: RequestView) => MaybePromise<Caller | null>;

/** An `identify` that throws, hangs or gives nonsense is an outage, and never an anonymous caller. */
export function userFinder(
  deps: DescribedCallerDependencies,
  identify: Required<UserOptions>['identify'],
): FindUser {
  return (view) =>
    andThen(
      callHost(identifier, () =>
        identify(view.native, {
          header: (name) => view.header(name.toLowerCase()),
          connectionParams: view.connectionParams,
        }),
      ),
      (user) => {
        if (user === null || user === undefined) return null;
        try {
          return callerOfUser(deps, user, 'identify', badSetting);
        } catch (error) {
          throw outage(identifier, error);
        }
      },
    );
}

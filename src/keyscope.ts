import type { GraphQLSchema } from 'graphql';
import type { EventListener } from './activity/audit-trail.js';
import type { ApiKeyEventType } from './activity/event-types.js';
import type { Health } from './activity/health.js';
import type { HttpRequest, RequestOptions } from './authentication/request.js';
import type { KeySource } from './authentication/sources.js';
import type { SignedInUser } from './authentication/users.js';
import type { RequestVerdict, Verdict, VerifyOptions, VerifyRequestOptions } from './requests/verify.js';
import type { KeyscopeContext } from './requests/context.js';
import type { ConsoleHandler, ConsoleOptions } from './adapters/console.js';
import type { WebSocketHooks, WebSocketOptions } from './adapters/graphql-ws.js';
import type { IssuedApiKey } from './keys/api-key.js';
import type { KeyManager } from './management/key-manager.js';
import type { OwnerManager } from './management/owner-manager.js';
import type { ProtectOptions } from './options.js';

export type { Health };

/** By its shape, since Apollo 4's and 5's own types differ, as do their ES module and CommonJS ones. */
export interface ApolloPlugin {
  serverWillStart?(service: unknown): Promise<object | void>;
  requestDidStart?(context: unknown): Promise<object | void>;
}

export interface Keyscope {
  /**
   * A copy of the schema with its rules enforced and the management API added. It throws one error that lists every
   * mistake. Call it last: whatever replaces a resolver afterwards removes that field's guard.
   */
  protect(schema: GraphQLSchema, options?: ProtectOptions): GraphQLSchema;
  /** The SDL of the directives, under the option `directivePrefix`. */
  readonly directiveTypeDefs: string;
  /** The management API alone, guarded, to serve on a path of its own. */
  managementSchema(): GraphQLSchema;
  /** Gives refusals their HTTP status, guards introspection, counts batches and sets the rate limit's headers. */
  plugin(): ApolloPlugin;
  /** Authenticates a request. For a refusal it throws the error that Apollo turns into the right answer. */
  context(request: HttpRequest, options?: RequestOptions): Promise<KeyscopeContext>;
  /**
   * Options for graphql-ws that serve a protected schema.
   *
   * @example
   * useServer(keyscope.webSocket(protectedSchema), webSocketServer);
   */
  webSocket(schema: GraphQLSchema, options?: WebSocketOptions): WebSocketHooks;

  /**
   * A Node request handler that serves the console. A visitor whom `identify` knows is already signed in.
   *
   * @example
   * app.use(keyscope.console({ path: '/portal', endpoint: '/graphql' }));
   */
  console(options?: ConsoleOptions): ConsoleHandler;

  /** Checks and charges a key or token. A denial is a verdict; an outage throws. */
  verify(key: string, options?: VerifyOptions): Promise<Verdict>;
  /** `verify` for a whole HTTP request, with the answer to send. The HTTP adapters are built on it. */
  verifyRequest(request: HttpRequest, options?: VerifyRequestOptions): Promise<RequestVerdict>;
  /** Where this Keyscope looks for keys. */
  readonly sources: readonly KeySource[];

  /** The lifecycle of keys, with every right. For what a user asks, use `as`. */
  readonly keys: KeyManager & {
    /**
     * The same lifecycle with a signed-in user's rights: their owner's keys alone, and none stronger than they are.
     *
     * @example
     * await keyscope.keys.as(user).create({ name: form.name, scopes: form.scopes });
     */
    as(user: SignedInUser): KeyManager;
  };
  readonly owners: OwnerManager;
  /** Issues a key with scope `*` and no limits. With `onlyIfEmpty`, of all nodes at most one gets it and the rest null. */
  createRootKey(options?: { onlyIfEmpty?: boolean }): Promise<IssuedApiKey | null>;
  /** The emergency stop: refuses everything except key management, on every node within a second. */
  setAccessPaused(paused: boolean): Promise<void>;

  /** Observes this process's events. Gives a function that stops observing. */
  on(type: ApiKeyEventType | '*', listener: EventListener): () => void;
  /** Probes the stores as requests use them. However often it is called, it writes at most once a second. */
  health(): Promise<Health>;
  /** In Prometheus's text format. */
  metrics(): Promise<string>;
  /** Writes pending usage, and releases what Keyscope opened. The host's own connections stay open. */
  close(): Promise<void>;
}

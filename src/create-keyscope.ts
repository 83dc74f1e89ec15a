import type { GraphQLSchema } from 'graphql';
import { pino } from 'pino';
import { Activity } from './activity/activity.js';
import { Metrics } from './activity/metrics.js';
import { Warnings } from './activity/warnings/warnings.js';
import { Authenticator } from './authentication/authenticator.js';
import { ConfiguredKeys } from './authentication/configured-keys.js';
import { Gate } from './requests/gate.js';
import { KeyCache } from './authentication/key-cache.js';
import { OwnerCache } from './authentication/owner-cache.js';
import { userFinder } from './authentication/users.js';
import { Reporter } from './activity/reporter.js';
import { executionFinder } from './requests/executions.js';
import { Responder } from './requests/response.js';
import { verifyKey, verifyRequest } from './requests/verify.js';
import type { BudgetServices } from './budget/payer.js';
import { compile } from './directives/compile.js';
import { createContext } from './requests/context.js';
import { findLostRules } from './directives/lost-rules.js';
import { type Notation, plainNotation, warningOfMisuse } from './directives/notation.js';
import { readNotation } from './directives/patterns.js';
import { summarize } from './directives/summary.js';
import { typeDefsUnder } from './directives/type-defs.js';
import type { GuardOptions } from './directives/plan.js';
import { createPlugin } from './adapters/apollo.js';
import { consoleHandler } from './adapters/console.js';
import { rememberGate } from './adapters/gates.js';
import { applyGuards, assertSchema, isProtected } from './guards/protect.js';
import { ScopeCatalogue } from './directives/scope-catalogue.js';
import { createWebSocketHooks } from './adapters/graphql-ws.js';
import { KeyscopeError } from './errors.js';
import { healthCheck } from './check-health.js';
import { hostActor } from './keys/actor.js';
import { createFirstKey, createKey } from './keys/create.js';
import type { KeyDependencies } from './keys/dependencies.js';
import { indexOlderNames } from './keys/index-names.js';
import { storeFormat } from './keys/record.js';
import { settleServerSecret } from './keys/reseal.js';
import { ResourceTypes } from './keys/resource-types.js';
import { Vault } from './keys/vault.js';
import type { Keyscope } from './keyscope.js';
import { writeCoherently } from './keys/coherence.js';
import { Lockout } from './authentication/lockout.js';
import { SettingsWatch } from './keys/settings-watch.js';
import type { Logger } from './logger.js';
import { keyManager, setAccessPaused, userKeyManager } from './management/key-manager.js';
import { ownerManager } from './management/owner-manager.js';
import type { ResolverServices } from './management/resolver.js';
import { addManagement } from './management/merge.js';
import { buildManagementSchema } from './management/schema.js';
import { openStores, type Stores } from './open-stores.js';
import {
  type KeyscopeOptions,
  type Options,
  parseOptions,
  parseProtectOptions,
  type ProtectOptions,
} from './options.js';
import type { OwnerDependencies } from './owners/dependencies.js';
import { ownerRules } from './owners/rules.js';
import { Webhooks } from './webhooks/webhooks.js';
import { keepTicksFast } from './ticks.js';

interface Parts extends ResolverServices {
  readonly options: Options;
  readonly logger: Logger;
  readonly configured: ConfiguredKeys;
  readonly warnings: Warnings;
}

function assemble(
  options: Options,
  stores: Stores,
  metrics: Metrics,
  logger: Logger,
  now: () => number,
): Parts {
  const { keys: store, state, secrets } = stores;
  const activity = new Activity(store, stores.activity, options.retention, logger, now);
  const cache = new KeyCache(store, state);
  const settings = new SettingsWatch(store, state, () => cache.forgetUnknown());
  const catalogue = new ScopeCatalogue();
  const resourceTypes = new ResourceTypes(logger);
  resourceTypes.add(options.resourceTypes, options);
  const plans = { byName: new Map(Object.entries(options.plans)), defaultPlan: options.defaultPlan ?? null };
  const owners: OwnerDependencies = { store: stores.owners, plans, settings, now };
  const keys: KeyDependencies = {
    store,
    owners: ownerRules(owners),
    vault: new Vault(secrets),
    roles: new Map(Object.entries(options.roles)),
    resourceTypes,
    defaultLimits: { rateLimits: options.defaultRateLimits, costLimits: options.cost?.limits ?? [] },
    keyFormat: options.keyFormat,
    keyFormats: new Map(Object.entries(options.keyFormats)),
    now,
    coherently: (families, write) => writeCoherently(state, families, write),
    audit(events) {
      warnings.watchChanges(events);
      return activity.audit.record(events);
    },
    raiseFormat: () => store.writeSettings({}, storeFormat),
    announceImport: () => settings.announceImport(now()),
  };
  const warnings = new Warnings(keys, owners, logger);
  const webhooks = new Webhooks(options.webhooks, {
    store: stores.webhooks,
    counts: metrics.webhookDeliveries,
    logger,
    now,
  });
  const configured = new ConfiguredKeys(keys, options, logger);
  const reporter = new Reporter(activity, metrics, logger, options.requestLog);
  const authenticator = new Authenticator({
    keys: { ...keys, scopeRecorder: (key, grant) => activity.usage.scopeRecorder(key, grant, now) },
    cache,
    owners: new OwnerCache(owners, state, (plan) =>
      reporter.failed(
        new Error(`plans has no "${plan}"`),
        "An owner's plan has left the configuration, so its keys are refused",
      ),
    ),
    configured,
    settings,
    lockout: new Lockout(state, options.lockout, secrets[0]),
    isCurrent: async (subject, stamp) =>
      (await state.charge({ subject, stamp, windows: [] })).outcome === 'admitted',
    cacheCounts: metrics.cache,
    allowedIps: options.allowedIps.length > 0 ? options.allowedIps : null,
    environments: options.environments ?? null,
  });

  const responder = new Responder(options, logger);
  const budget: BudgetServices = {
    counters: state,
    anonymousRateLimits: options.anonymousRateLimits,
    anonymousCostLimits: keys.defaultLimits.costLimits,
    now,
    onCreditsSpent: (caller, credits, at) => reporter.creditsSpent(caller, credits, at),
    onBalanceUsed: (balance, wasRefused) => warnings.watch(balance, wasRefused),
    onRefundFailed: (error) => reporter.failed(error, 'A refused request could not be refunded'),
    onCorrectionFailed: (error) => reporter.failed(error, "An operation's cost could not be corrected"),
  };
  const findUser = options.identify ? userFinder(keys, options.identify) : null;
  const gate = new Gate(
    { authenticator, findUser, budget, settings, resourceTypes, responder, reporter, metrics, now },
    options,
  );
  return {
    options,
    logger,
    keys,
    owners,
    activity,
    settings,
    configured,
    gate,
    catalogue,
    warnings,
    webhooks,
  };
}

function guard(
  parts: Parts,
  schema: GraphQLSchema,
  options: Required<GuardOptions>,
  notation: Notation,
  problems: string[],
): GraphQLSchema {
  const plan = compile(schema, options, notation, problems, parts.options.resourceTypes);
  const warnings = summarize([...plan.holes, ...plan.warnings]);
  if (warnings.length > 0) parts.logger.warn({ warnings }, 'The schema is protected, with warnings');
  parts.keys.resourceTypes.add(plan.resourceTypes, options);
  parts.catalogue.add(plan);
  return applyGuards(parts.gate, plan, executionFinder(parts.gate, plan));
}

function protect(parts: Parts, schema: GraphQLSchema, given: ProtectOptions): GraphQLSchema {
  assertSchema(schema);
  if (isProtected(schema)) throw new KeyscopeError('INVALID_SCHEMA', 'This schema is already protected.');
  const {
    management,
    rules,
    directivePrefix = parts.options.directivePrefix,
    decodeId = parts.options.decodeId,
    ...options
  } = parseProtectOptions(given, parts.options);
  // Both sets hold: rules that one call replaced would be lost in silence.
  const { notation, problems } = readNotation(
    schema,
    {
      directivePrefix,
      decodeId: decodeId && warningOfMisuse(decodeId, parts.logger),
      cost: parts.options.cost ?? null,
    },
    [parts.options.rules, rules],
  );
  const { schema: merged, clashes } = management ? addManagement(schema, parts) : { schema, clashes: [] };
  return guard(parts, merged, options, notation, [...problems, ...findLostRules(schema), ...clashes]);
}

/**
 * Opens the stores and gives the object that everything else hangs on.
 *
 * @example
 * const keyscope = await createKeyscope({ mongodb, redis, secret });
 * const server = new ApolloServer({ schema: keyscope.protect(schema), plugins: [keyscope.plugin()] });
 * await startStandaloneServer(server, { context: ({ req }) => keyscope.context(req) });
 */
export async function createKeyscope(given: KeyscopeOptions = {}): Promise<Keyscope> {
  const options = parseOptions(given);
  keepTicksFast();
  const logger = options.logger ?? pino({ name: 'keyscope' }, process.stderr);
  const now = options.now ?? ((): number => Date.now());
  const metrics = new Metrics();
  const stores = await openStores(options, now, logger, metrics.storeErrors);
  const health = healthCheck(stores, options, logger);
  const parts = assemble(options, stores, metrics, logger, now);
  const { keys, gate, activity, settings, configured, warnings, webhooks } = parts;

  const closing = new AbortController();
  const settling = settleServerSecret(keys, logger, closing.signal).then(() =>
    indexOlderNames(keys.store, logger, closing.signal),
  );
  let closed: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    closing.abort();
    settings.stop();
    configured.stop();
    await Promise.all([settling, activity.close(), warnings.close(), webhooks.close()]);
    await stores.close();
  };
  try {
    await settings.start();
    await configured.start();
    await webhooks.start();
  } catch (error) {
    await close();
    throw error;
  }

  const rootKey = {
    name: 'Root key',
    scopes: ['*'],
    rateLimits: [],
    costLimits: [],
    environment: options.environments?.[0],
  };
  const keyscope: Keyscope = {
    protect: (schema, protectOptions = {}) => protect(parts, schema, protectOptions),
    directiveTypeDefs: typeDefsUnder(options.directivePrefix),
    managementSchema: () =>
      guard(
        parts,
        buildManagementSchema(parts),
        parseProtectOptions({ unannotated: 'error', onDenied: 'null' }, options),
        plainNotation,
        [],
      ),
    plugin: () => createPlugin(gate),
    context: (request, requestOptions) => createContext(gate, request, requestOptions),
    webSocket: (schema, socketOptions = {}) =>
      createWebSocketHooks(gate, options.sources, schema, socketOptions),
    console: (consoleOptions = {}) => consoleHandler(options, consoleOptions),
    verify: (key, verifyOptions) => verifyKey(gate, key, verifyOptions),
    verifyRequest: (request, verifyOptions) => verifyRequest(gate, request, verifyOptions),
    sources: Object.freeze([...options.sources]),
    keys: { ...keyManager(parts, hostActor), as: (user) => userKeyManager(parts, user) },
    owners: ownerManager(parts, hostActor),
    createRootKey: ({ onlyIfEmpty = false } = {}) =>
      onlyIfEmpty ? createFirstKey(keys, rootKey) : createKey(keys, hostActor, rootKey),
    setAccessPaused: (paused) => setAccessPaused(parts, hostActor, paused),
    on: (type, listener) => activity.audit.on(type, listener),
    health,
    metrics: async () => metrics.text(...(await Promise.all([health(), webhooks.longestWaitSeconds()]))),
    close: () => (closed ??= close()),
  };
  rememberGate(keyscope, gate);
  return keyscope;
}

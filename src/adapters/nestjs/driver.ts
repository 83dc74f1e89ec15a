import { GraphQLModule } from '@nestjs/graphql';
import { type GraphQLSchema, parse, print } from 'graphql';
import type { HttpRequest } from '../../authentication/request.js';
import { missingDefinitions } from '../../directives/missing-definitions.js';
import { KeyscopeError } from '../../errors.js';
import type { Keyscope, ProtectOptions } from '../../index.js';
import type { MaybePromise } from '../../maybe-promise.js';
import { mergeContexts } from '../../requests/context.js';
import { type Class, lineage } from '../type-graphql/metadata.js';
import { type ErrorProxies, redactBeforeFilters } from './exceptions.js';
import { assertNoneLost } from './mistakes.js';
import { hasRules, placeRules } from './place-rules.js';
import type { Prefix } from './rules.js';
import { guardSubscriptions, type SubscriptionOptions } from './subscriptions.js';

interface Options extends SubscriptionOptions {
  readonly autoSchemaFile?: unknown;
  readonly typeDefs?: string | string[];
  readonly transformSchema?: (schema: GraphQLSchema) => MaybePromise<GraphQLSchema>;
  readonly plugins?: unknown[];
}

/** Each `GraphQLModule` has one. It builds the schema and starts the server when that module is initialised. */
export interface Driver {
  readonly graphQlFactory: {
    readonly resolversExplorerService: {
      getAllCtors(): Class[];
      readonly externalContextCreator: { readonly externalErrorProxy: ErrorProxies };
    };
  };
  generateSchema: (options: Options) => Promise<GraphQLSchema>;
  start: (options: Options) => Promise<void>;
}

const wired = new WeakSet<Driver>();
const initialised = new WeakSet<Driver>();

const providersOf = (driver: Driver): Class[] => [
  ...new Set(driver.graphQlFactory.resolversExplorerService.getAllCtors()),
];

/** Before the host's own transform, which may rename what the classes declare. */
function beforeTransform(driver: Driver, change: (schema: GraphQLSchema) => GraphQLSchema): void {
  const generate = driver.generateSchema.bind(driver);
  driver.generateSchema = (options) =>
    generate({
      ...options,
      transformSchema: (schema) => {
        const changed = change(schema);
        return options.transformSchema ? options.transformSchema(changed) : changed;
      },
    });
}

function withDirectiveTypeDefs(options: Options, prefix: Prefix): Options {
  const text = [options.typeDefs ?? []].flat().join('\n');
  if (options.autoSchemaFile || text === '') return options;
  return { ...options, typeDefs: [...missingDefinitions(parse(text), prefix).map(print), text].join('\n') };
}

/** `appProviders` are those of all the app's modules, which may have other schemas. */
export function wire(
  driver: Driver,
  keyscope: Keyscope,
  protectOptions: ProtectOptions,
  appProviders: Class[],
): void {
  const prefix = protectOptions.directivePrefix;
  const fail = (message: string): never => {
    throw new KeyscopeError('INVALID_CONFIGURATION', message);
  };
  if (wired.has(driver)) fail('Import KeyscopeModule once.');
  if (initialised.has(driver))
    fail('A GraphQLModule started before KeyscopeModule. Import KeyscopeModule first.');
  if (!lineage(driver.constructor).some(({ name }) => name === 'ApolloDriver'))
    fail(`KeyscopeModule guards Nest's ApolloDriver, and cannot guard ${driver.constructor.name}.`);
  wired.add(driver);

  const { externalContextCreator } = driver.graphQlFactory.resolversExplorerService;
  redactBeforeFilters(externalContextCreator.externalErrorProxy, keyscope);

  beforeTransform(driver, (bare) => {
    const providers = providersOf(driver);
    const others = appProviders.filter((it) => !providers.includes(it));
    const { schema, lost } = placeRules(bare, { providers, others }, prefix);
    assertNoneLost(lost, providers);
    return schema;
  });
  const generate = driver.generateSchema.bind(driver);
  driver.generateSchema = async (options) =>
    keyscope.protect(await generate(withDirectiveTypeDefs(options, prefix)), protectOptions);

  const start = driver.start.bind(driver);
  driver.start = (options) =>
    start({
      ...options,
      plugins: [keyscope.plugin(), ...(options.plugins ?? [])],
      subscriptions: guardSubscriptions(keyscope, options),
      async context(...args) {
        // Express gives `{ req, res }`, and Fastify the request itself.
        const given = args[0] as HttpRequest & { req?: HttpRequest };
        const own = await keyscope.context(given.req ?? given);
        return mergeContexts(await options.context(...args), own);
      },
    });
}

// An app that has rules but no KeyscopeModule runs no other code of Keyscope's, and would serve everything.
const { onModuleInit } = GraphQLModule.prototype;
GraphQLModule.prototype.onModuleInit = function () {
  const driver = this.graphQlAdapter as Driver;
  initialised.add(driver);
  if (!wired.has(driver)) {
    const generate = driver.generateSchema.bind(driver);
    driver.generateSchema = async (options) => {
      const schema = await generate(options);
      if (!schema || !hasRules(schema, providersOf(driver))) return schema;
      throw new KeyscopeError(
        'INVALID_CONFIGURATION',
        'This GraphQLModule has rules that nothing enforces. Import KeyscopeModule.forRoot() in the root module.',
      );
    };
  }
  return onModuleInit.call(this);
};

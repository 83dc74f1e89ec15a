import 'reflect-metadata';
import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { GraphQLError, type GraphQLFieldConfig, type GraphQLSchema } from 'graphql';
import { buildSchemaSync } from 'type-graphql';
import { managementMark } from '../directives/uses.js';
import { isOutage, KeyscopeError } from '../errors.js';
import { assertBulkSize } from '../keys/create.js';
import { sessionOf } from '../requests/context.js';
import { Allowances } from './allowance.js';
import { MutationResolver } from './mutations.js';
import { OwnerResolver } from './owners.js';
import { QueryResolver } from './queries.js';
import type { ManagementResolver, ResolverServices } from './resolver.js';
import { TrafficResolver } from './traffic.js';
import { WebhookResolver } from './webhooks.js';

type Field = GraphQLFieldConfig<unknown, unknown>;

/** Gives a `KeyscopeError` its code, and keeps its cause from the client. */
function toClientError({ gate }: ResolverServices, error: unknown): unknown {
  if (!(error instanceof KeyscopeError)) return error;
  if (isOutage(error)) gate.services.reporter.failed(error);
  const { code, input } = error;
  return new GraphQLError(error.message, {
    extensions: { code, input, ...(isOutage(error) && { http: { status: 503 } }) },
  });
}

/** The fields of results that have a resolver of their own, and those among them that read usage. */
const reports = [
  'ApiKey.usage',
  'ApiKey.unusedScopes',
  'ApiKeyOwner.usage',
  ...['keys', 'owners', 'throttled', 'expiring', 'lowBalances'].map((name) => `ApiKeyTraffic.${name}`),
];
const resolvedFields = [
  ...reports,
  'ApiKey.credits',
  'ApiKey.lastUsedAt',
  'ApiKeyOwner.activeKeys',
  'ApiKeyOwner.remainingCalls',
];

/** The management API alone, not yet guarded. */
export function buildManagementSchema(services: ResolverServices): GraphQLSchema {
  const schema = buildSchemaSync({
    resolvers: [QueryResolver, MutationResolver, OwnerResolver, TrafficResolver, WebhookResolver],
    container: { get: (Resolver: typeof ManagementResolver) => new Resolver(services) },
    validate: false,
    // The check is a whole introspection query, at each start, of a schema that is always the same.
    skipCheck: true,
    // type-graphql's metadata is global: one `@Authorized` anywhere in the host makes every build ask for this.
    authChecker: () => false,
  });
  const allowances = new Allowances();
  const wrap = (config: Field, isMetered: boolean): Field => ({
    ...config,
    async resolve(source, args: { inputs?: unknown[] }, context, info) {
      const resolve = (): unknown => config.resolve?.(source, args, context, info);
      const session = isMetered && sessionOf(services.gate, context);
      try {
        // Before type-graphql makes an instance of each, which takes as long as reading them did.
        if (args.inputs) assertBulkSize(args.inputs);
        return await (session ? allowances.run(session, info, resolve) : resolve());
      } catch (error) {
        throw toClientError(services, error);
      }
    },
  });
  return mapSchema(schema, {
    [MapperKind.ROOT_FIELD]: (config) => ({
      ...wrap(config, true),
      extensions: { ...config.extensions, [managementMark]: true },
    }),
    [MapperKind.OBJECT_FIELD]: (config, name, type) =>
      resolvedFields.includes(`${type}.${name}`) ? wrap(config, reports.includes(`${type}.${name}`)) : config,
  });
}

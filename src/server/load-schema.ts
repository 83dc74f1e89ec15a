import type { IncomingMessage } from 'node:http';
import { makeExecutableSchema } from '@graphql-tools/schema';
import type { IResolvers } from '@graphql-tools/utils';
import { concatAST, type DocumentNode, GraphQLError, type GraphQLSchema, isSchema, parse } from 'graphql';
import { missingDefinitions } from '../directives/missing-definitions.js';
import { prefixSchema } from '../directives/notation.js';
import { badSetting, parseWith } from '../errors.js';
import type { Auth } from '../index.js';
import type { MaybePromise } from '../maybe-promise.js';
import { loadModule } from './load-module.js';
import { readText } from './read-text.js';

export type HostContext = (given: {
  req: IncomingMessage;
  auth: Auth | null;
}) => MaybePromise<object | undefined>;

export interface HostSchema {
  readonly schema: GraphQLSchema;
  readonly context: HostContext | undefined;
}

/** Adds the definitions of Keyscope's directives that the type definitions lack. */
function fromTypeDefs(typeDefs: unknown, resolvers: unknown, prefix: string | undefined): GraphQLSchema {
  const parts = [typeDefs].flat(Infinity) as (string | DocumentNode)[];
  const document = concatAST(parts.map((part) => (typeof part === 'string' ? parse(part) : part)));
  const definitions = [...missingDefinitions(document, prefix), ...document.definitions];
  return makeExecutableSchema({ typeDefs: { ...document, definitions }, resolvers: resolvers as IResolvers });
}

function describeSchemaError(error: unknown): string {
  const line = error instanceof GraphQLError ? error.locations?.[0]?.line : undefined;
  return `${(error as Error).message.replace(/\s*\n\s*/g, ' ')}${line ? ` (line ${line})` : ''}`;
}

/** Reads a module that exports `schema`, or `typeDefs` and `resolvers`; or a file of SDL, which has no resolvers. */
export async function loadSchema(
  path: string,
  setting: string,
  directivePrefix: unknown,
): Promise<HostSchema> {
  const prefix = parseWith(prefixSchema.optional(), directivePrefix, badSetting, ['directivePrefix']);
  const exported = /\.(?:graphqls?|gql)$/i.test(path)
    ? { typeDefs: readText(path, setting) }
    : await loadModule(path, setting);
  const { typeDefs, resolvers, context } = exported;
  if (context !== undefined && typeof context !== 'function')
    throw badSetting(setting, 'its context must be a function');
  let schema: unknown;
  try {
    schema =
      (await (exported.schema ?? exported.default)) ??
      (typeDefs !== undefined ? fromTypeDefs(typeDefs, resolvers, prefix) : undefined);
    if (isSchema(schema)) return { schema, context: context as HostContext | undefined };
  } catch (error) {
    throw badSetting(setting, describeSchemaError(error));
  }
  throw badSetting(setting, 'the module must export a GraphQLSchema as schema, or typeDefs and resolvers');
}

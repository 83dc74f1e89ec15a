/** What Keyscope uses of Mercurius. Its own types would make it a dependency. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { DocumentNode, ExecutionResult, GraphQLSchema } from 'graphql';
import type { Variables } from '../../operations/supplied.js';
import type { OperationContext } from '../../requests/progress.js';

export interface Context extends OperationContext {
  reply?: FastifyReply;
  /** These two are a WebSocket's. */
  request?: FastifyRequest;
  _connectionInit?: unknown;
}

interface Hooks {
  preExecution: [
    schema: GraphQLSchema,
    document: DocumentNode,
    context: Context,
    variables?: Variables | null,
  ];
  preSubscriptionParsing: [schema: GraphQLSchema, source: string, context: Context];
  preSubscriptionExecution: [schema: GraphQLSchema, document: DocumentNode, context: Context];
  onSubscriptionResolution: [result: ExecutionResult, context: Context];
}

export type Call = [
  source: unknown,
  context?: Context | null,
  variables?: Variables,
  operationName?: string | null,
];

/** `app.graphql`. */
export interface Mercurius {
  (...call: Call): Promise<ExecutionResult>;
  schema: GraphQLSchema;
  replaceSchema: (schema: GraphQLSchema) => void;
  addHook<Name extends keyof Hooks>(name: Name, hook: (...args: Hooks[Name]) => unknown): void;
}

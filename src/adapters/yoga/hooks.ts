/** What Keyscope uses of Yoga's and Envelop's hooks. Their own types would make them a dependency. */
import type { ExecutionArgs, ExecutionResult, GraphQLError, GraphQLSchema } from 'graphql';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Refusal } from '../../refusal.js';
import type { Connection, SocketConnection } from '../../requests/connection.js';
import type { Entry, Exchange } from '../../requests/exchange.js';
import type { OperationContext } from '../../requests/progress.js';

export const exchangeKey = Symbol('keyscope.exchange');
export const entryKey = Symbol('keyscope.entry');
export const socketKey = Symbol('keyscope.socket');

export interface Context extends OperationContext, Partial<SocketConnection>, Record<string, unknown> {
  params?: { query?: unknown };
  [exchangeKey]?: Exchange;
  [entryKey]?: Entry;
  [socketKey]?: { readonly connection: Connection; readonly refusal: Refusal | null };
}

export type Result = ExecutionResult & { incremental?: readonly ExecutionResult[] };
export type Results = Result | AsyncIterable<Result>;

export interface Outcome<Value = Results> {
  readonly result: Value;
  readonly setResult: (result: Value) => void;
}

export type Run = (args: Start['args']) => unknown;

export interface Start {
  readonly args: ExecutionArgs & { contextValue: Context };
  readonly setResultAndStopExecution: (result: Result) => void;
}

type Parser = (request: Request) => unknown;
type FetchApi = Pick<typeof globalThis, 'Request' | 'Response'>;

export interface Plugin {
  onPluginInit?: (event: {
    plugins: (Plugin | false)[];
    addPlugin: (plugin: Plugin) => void;
    registerContextErrorHandler: (handler: (event: { error: unknown; context: Context }) => void) => void;
  }) => void;
  onSchemaChange?: (event: { schema: GraphQLSchema; replaceSchema: (schema: GraphQLSchema) => void }) => void;
  onRequestParse?: (event: {
    request: Request;
    serverContext: Context;
    fetchAPI: FetchApi;
    requestParser: Parser | undefined;
    setRequestParser: (parser: Parser) => void;
  }) => { onRequestParseDone: (event: { requestParserResult: unknown }) => Promise<void> };
  onParams?: (event: { context: Context; setResult: (result: Result) => void }) => unknown;
  onContextBuilding?: (event: { context: Context }) => MaybePromise<void>;
  onValidate?: (event: { context: Context }) => (outcome: Outcome<readonly GraphQLError[]>) => void;
  onExecute?: (
    event: Start & { executeFn: Run; setExecuteFn: (execute: Run) => void },
  ) => MaybePromise<{ onExecuteDone: (outcome: Outcome) => MaybePromise<void> } | undefined>;
  onSubscribe?: (
    event: Start & { subscribeFn: Run; setSubscribeFn: (subscribe: Run) => void },
  ) => MaybePromise<{ onSubscribeResult: (outcome: Outcome) => MaybePromise<void> } | undefined>;
  onResultProcess?: (event: Outcome<Results | Result[]> & { serverContext: Context }) => void;
  onResponse?: (event: {
    response: Response;
    serverContext: Context;
    fetchAPI: FetchApi;
    setResponse: (response: Response) => void;
  }) => MaybePromise<void>;
}

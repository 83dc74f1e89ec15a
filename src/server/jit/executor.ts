import {
  type DocumentNode,
  type ExecutionResult,
  getVariableValues,
  type GraphQLNamedType,
  type GraphQLSchema,
  isObjectType,
  type OperationDefinitionNode,
  OperationTypeNode,
} from 'graphql';
import { type CompiledQuery, compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import { findCompilable, type Position } from '../../adapters/graphql-jit.js';
import type { Plan } from '../../directives/plan.js';
import { andThen, type MaybePromise } from '../../maybe-promise.js';
import { maxLocatedLength } from '../../requests/client-errors.js';
import { introspects } from '../document-limits.js';
import { asGraphQLJsErrors } from './errors.js';
import { forCompiling } from './schema.js';

/** A valid document whose operation has been admitted. Repeats of one text are the same `document`. */
export interface Run {
  readonly document: DocumentNode;
  readonly source: string;
  readonly operation: OperationDefinitionNode | undefined;
  readonly variables: Readonly<Record<string, unknown>> | undefined;
  readonly context: object;
  readonly rootValue?: unknown;
}

const usualPace = {
  /** Compiling takes as long as about this many runs save. */
  runsBeforeCompiling: 10,
  /** After each compilation, none begins for this many times as long as it took. */
  restFactor: 50,
};
const maxCompiledFields = 10_000;

/** graphql-jit cannot wait for `resolveType` or `isTypeOf`, and only running them tells whether they are asynchronous. */
const isPlainObjectType = (type: GraphQLNamedType): boolean => isObjectType(type) && !type.isTypeOf;

interface Compiled {
  readonly query: CompiledQuery['query'];
  readonly root: Position;
}

/** Runs the queries that callers repeat with graphql-jit. */
export class JitExecutor {
  readonly #schema: GraphQLSchema;
  readonly #plan: Plan;
  #compilingSchema: GraphQLSchema | undefined;
  readonly #uncompilable = new WeakSet<DocumentNode>();
  readonly #runs = new WeakMap<DocumentNode, number>();
  readonly #compiled = new LRUCache<DocumentNode, Compiled>({ maxSize: maxCompiledFields });
  readonly #pace: typeof usualPace;
  #restsUntil = 0;

  constructor(schema: GraphQLSchema, plan: Plan, pace = usualPace) {
    this.#pace = pace;
    this.#schema = schema;
    this.#plan = plan;
  }

  /** Null for what is left to graphql-js. */
  run(run: Run): MaybePromise<ExecutionResult> | null {
    const { document, variables, context, rootValue } = run;
    const compiled = this.#compiled.get(document) ?? this.#compileIfDue(run);
    if (!compiled || !this.#fitsVariables(run)) return null;
    return andThen(compiled.query(rootValue, context, variables), ({ data, errors }) =>
      errors ? { errors: asGraphQLJsErrors(errors, compiled.root), data } : { data },
    );
  }

  /** graphql-js says what is wrong with those that do not fit, and with an operation's name that the document lacks. */
  #fitsVariables({ operation, variables = {} }: Run): boolean {
    if (!operation?.variableDefinitions?.length) return operation !== undefined;
    return (
      'coerced' in getVariableValues(this.#schema, operation.variableDefinitions, variables, { maxErrors: 1 })
    );
  }

  #compileIfDue({ document, source, operation }: Run): Compiled | undefined {
    const isCandidate = operation?.operation === OperationTypeNode.QUERY && source.length <= maxLocatedLength;
    if (!isCandidate || this.#uncompilable.has(document)) return undefined;
    const { runsBeforeCompiling, restFactor } = this.#pace;
    const runs = (this.#runs.get(document) ?? 0) + 1;
    this.#runs.set(document, runs);
    if (runs <= runsBeforeCompiling) return undefined;
    const startedAt = performance.now();
    if (startedAt < this.#restsUntil) return undefined;
    const compiled = this.#compile(document, source);
    this.#runs.delete(document);
    if (!compiled) this.#uncompilable.add(document);
    const endedAt = performance.now();
    this.#restsUntil = endedAt + (endedAt - startedAt) * restFactor;
    return compiled;
  }

  #compile(document: DocumentNode, source: string): Compiled | undefined {
    const found = introspects.test(source) ? null : findCompilable(document, this.#plan);
    if (!found || ![...found.types].every(isPlainObjectType)) return undefined;
    this.#compilingSchema ??= forCompiling(this.#schema);
    const result = compileQuery(this.#compilingSchema, document, undefined, {
      disablingCapturingStackErrors: true,
    });
    if (!isCompiledQuery(result)) return undefined;
    const compiled = { query: result.query, root: found.root };
    this.#compiled.set(document, compiled, { size: found.fieldCount + Math.ceil(source.length / 50) });
    return compiled;
  }
}

import {
  type FragmentDefinitionNode,
  getVariableValues,
  type GraphQLObjectType,
  Kind,
  type OperationDefinitionNode,
  type VariableDefinitionNode,
} from 'graphql';
import type { Plan } from '../../directives/plan.js';
import { Operation } from '../../operations/operation.js';
import { priceOperation } from '../../operations/cost/pricing.js';
import { Selections } from '../../operations/selections.js';
import type { Variables } from '../../operations/supplied.js';
import { Failure } from '../failure.js';
import { flag } from '../flags.js';
import { readCount } from '../notation.js';
import { type OutputFlags, print, remark, table } from '../terminal.js';
import { loadPlan, type SchemaFlags } from './load-plan.js';
import { readOperations, readVariables } from './read-operations.js';

export type CostFlags = OutputFlags & SchemaFlags & { schema: string; variables?: string; max?: string };

interface Estimate {
  readonly operation: string | null;
  readonly place: string;
  /** Null where the operation would be refused before it is priced, and `problem` says why. */
  readonly estimated: number | null;
  readonly problem: string | null;
  /** Variables that may set the size of a list, and have no value. */
  readonly unknownVariables: readonly string[];
}

interface StandIn {
  readonly variables: Variables;
  readonly guessed: string[];
}

function isNumber({ type }: VariableDefinitionNode): boolean {
  const named = type.kind === Kind.NON_NULL_TYPE ? type.type : type;
  return named.kind === Kind.NAMED_TYPE && named.name.value === 'Int';
}

/**
 * A file seldom has a value for every variable. A number with none counts as the size of a list that nothing sizes. An
 * optional one is left out unless a field needs it, so these are the sets of variables to try, in order.
 */
function standIns(plan: Plan, node: OperationDefinitionNode, given: Variables): StandIn[] {
  const definitions = node.variableDefinitions ?? [];
  const nameOf = ({ variable }: VariableDefinitionNode): string => variable.name.value;
  const known = definitions.filter(
    (definition) => definition.defaultValue || Object.hasOwn(given, nameOf(definition)),
  );
  const { coerced, errors } = getVariableValues(plan.schema, known, given, { maxErrors: 1 });
  if (!coerced) throw new Failure(`--variables: ${errors?.[0]?.message}`);
  const unknown = definitions.filter((definition) => !known.includes(definition));
  const optional = unknown.filter(
    (definition) => isNumber(definition) && definition.type.kind !== Kind.NON_NULL_TYPE,
  );
  const always = unknown.filter((definition) => !optional.includes(definition));
  return [[], ...optional.map((one) => [one]), optional].map((added) => {
    const filled = [...always, ...added];
    const values = filled.map((definition): [string, unknown] => [
      nameOf(definition),
      isNumber(definition) ? plan.costs.listSize : {},
    ]);
    const guessed = filled.filter(isNumber).map((definition) => `$${nameOf(definition)}`);
    return { variables: { ...Object.fromEntries(values), ...coerced }, guessed };
  });
}

function estimate(
  plan: Plan,
  node: OperationDefinitionNode,
  fragments: Record<string, FragmentDefinitionNode>,
  given: Variables,
): Estimate {
  const rootType = plan.schema.getRootType(node.operation) as GraphQLObjectType;
  const priceWith = ({ variables, guessed }: StandIn): Estimate => {
    const operation = new Operation(plan, null, { from: 'resolver', node, fragments, variables });
    const price = priceOperation(new Selections(operation, fragments, variables), rootType);
    return {
      operation: node.name?.value ?? null,
      place: `${node.loc?.source.name}:${node.loc?.startToken.line}`,
      estimated: 'code' in price ? null : (price.estimate?.points ?? null),
      problem: 'code' in price ? price.message : null,
      unknownVariables: guessed,
    };
  };
  let firstFailure: Estimate | undefined;
  for (const standIn of standIns(plan, node, given)) {
    const tried = priceWith(standIn);
    if (tried.problem === null) return tried;
    firstFailure ??= tried;
  }
  return firstFailure as Estimate;
}

/** Estimates each operation as the server would for a caller who is denied nothing. */
export async function printCost(paths: string[], flags: CostFlags): Promise<void> {
  const variables = readVariables(flags.variables);
  const { plan: enforced } = await loadPlan(flags.schema, '--schema', flags, { cost: {} });
  if (!enforced.costs.isOn) throw new Failure('--schema: it was protected without the option cost');
  const plan: Plan = { ...enforced, options: { ...enforced.options, onDenied: 'log' } };
  const max = flag('--max', flags.max, readCount) ?? plan.costs.max;
  const { operations, fragments } = readOperations(plan.schema, paths);
  const estimates = operations.map((node) => estimate(plan, node, Object.fromEntries(fragments), variables));

  const rows = estimates.map(({ operation, place, estimated }) => [operation, place, estimated]);
  print(flags, { max, operations: estimates }, () => table([['OPERATION', 'FILE', 'COST'], ...rows]));
  const unknown = new Set(estimates.flatMap(({ unknownVariables }) => unknownVariables));
  if (unknown.size > 0 && !flags.json)
    remark(
      `Counted as ${plan.costs.listSize}, since --variables gives no value: ${[...unknown].join(', ')}.`,
    );
  const problems = estimates.flatMap(({ place, estimated, problem }) => {
    if (problem) return `${place}: ${problem}`;
    return max !== null && (estimated ?? 0) > max
      ? `${place}: it costs ${estimated}, and the most is ${max}.`
      : [];
  });
  if (problems.length > 0) throw new Failure(problems.join('\n'), 'problemsFound');
}

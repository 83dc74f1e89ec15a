import { type FieldNode, getVariableValues, type GraphQLObjectType, OperationTypeNode } from 'graphql';
import { anyKey } from '../access/requirement.js';
import { type Bill, oneCall } from '../budget/bill.js';
import { refuse, type Refusal } from '../refusal.js';
import { callKindOf, makesOnlyOrdinaryCalls } from './call-kind.js';
import type { Layout } from './cost/estimate.js';
import { checkIntrospection } from './introspection.js';
import type { Operation } from './operation.js';
import { findDenial, type RefusalAt } from './preflight.js';
import { priceOperation } from './cost/pricing.js';
import { checkRequirement } from './scope-rules.js';
import { fragmentsOf, Selections } from './selections.js';
import { checkVariableNames } from './variable-names.js';

/**
 * What an operation owes, and whether it may run. One that is `invalid` or `denied` still owes its call. One that
 * `needsView` introspects, and must not run on the whole schema.
 */
export type Assessment = { readonly bill: Bill } & (
  | { readonly state: 'allowed'; readonly estimate: Layout | null; readonly needsView: boolean }
  | { readonly state: 'invalid' }
  | ({ readonly state: 'denied' } & RefusalAt)
);

const plainQuery: Assessment = { state: 'allowed', bill: oneCall, estimate: null, needsView: false };
const invalid: Assessment = { state: 'invalid', bill: oneCall };

const isMeta = (root: FieldNode): boolean => root.name.value.startsWith('__');

/** The common query has nothing to settle beforehand: its fields' own guards do all the work. */
function isPlainQuery({ plan, caller, source, countsCost }: Operation): boolean {
  if (source.node.operation !== OperationTypeNode.QUERY || plan.options.onDenied === 'reject') return false;
  if (countsCost) return false;
  return plan.pricedTypes.size === 0 && caller?.balances.length === 0 && makesOnlyOrdinaryCalls(caller);
}

/** An operation's root fields. Null where the schema lacks its root type, or its variables do not fit. */
function readRoots(
  operation: Operation,
): { selections: Selections; type: GraphQLObjectType; roots: FieldNode[] } | null {
  const { plan, source } = operation;
  const type = plan.schema.getRootType(source.node.operation);
  if (!type) return null;
  let selections: Selections;
  if (source.from === 'resolver') selections = new Selections(operation, source.fragments, source.variables);
  else {
    const definitions = source.node.variableDefinitions ?? [];
    const { coerced } = getVariableValues(plan.schema, definitions, source.variables, { maxErrors: 1 });
    if (!coerced) return null;
    selections = new Selections(operation, fragmentsOf(source.document), coerced);
  }
  const roots = selections.collect([source.node.selectionSet], type).map(([first]) => first);
  return { selections, type, roots };
}

/** Whether all that an operation selects, beside meta-fields, is of the management API. */
export function onlyManages(operation: Operation): boolean {
  const read = readRoots(operation);
  const fields = read?.roots.filter((root) => !isMeta(root)) ?? [];
  return fields.length > 0 && fields.every((root) => read?.selections.guardOf(read.type, root)?.isManagement);
}

/** Whether an operation's bill depends on how often its fields run, or on what they return. */
export function isPricedByField(operation: Operation): boolean {
  const read = readRoots(operation);
  if (!read) return false;
  const price = priceOperation(read.selections, read.type);
  return 'code' in price || price.credits > 0 || price.windows.length > 0 || price.estimate !== null;
}

/** A caller's own view of the schema has no resolvers, so it can answer only a query that selects nothing of the host's. */
function canRunOnView(operation: Operation): boolean {
  const { plan, caller, source } = operation;
  if (!caller || plan.options.introspection !== 'scoped') return false;
  return (
    source.node.operation === OperationTypeNode.QUERY && (readRoots(operation)?.roots.every(isMeta) ?? false)
  );
}

/** The meta-fields have no guard of their own. */
function willRun(selections: Selections, type: GraphQLObjectType, node: FieldNode): boolean {
  const { operation } = selections;
  const guard = selections.guardOf(type, node);
  if (!operation.enforces(guard)) return true;
  if (guard) return !selections.check(guard, node);
  const needsKey = node.name.value === '__typename' && !operation.plan.openRoots.has(type.name);
  return !needsKey || !checkRequirement(operation.caller, anyKey, type.name);
}

function findCallKind(selections: Selections, type: GraphQLObjectType, roots: FieldNode[]): Bill['call'] {
  const { caller } = selections.operation;
  const fields = [];
  for (const root of roots.filter(({ name }) => name.value !== '__typename')) {
    const guard = selections.guardOf(type, root);
    if (!guard?.isManagement) return 'ordinary';
    fields.push({ name: root.name.value, args: () => selections.argumentsOf(guard, root) });
  }
  return caller && fields.length > 0 ? callKindOf(caller, fields) : 'ordinary';
}

function checkMaxCost({ plan, caller }: Operation, estimated: number): Refusal | null {
  const limit = Math.min(
    plan.costs.max ?? Infinity,
    caller?.key.maxCost ?? Infinity,
    caller?.shared?.maxCost ?? Infinity,
  );
  if (estimated <= limit) return null;
  const [estimate, most] = [estimated, limit].map((points) => points.toLocaleString('en'));
  const message = `This operation's estimated cost is ${estimate}, and the most that one may cost is ${most}. Ask for fewer rows or fields.`;
  return { ...refuse('LIMIT_EXCEEDED', message), cost: { estimated, limit } };
}

/** All that the document, its variables and the caller's rights show before any resolver runs. */
export function assess(operation: Operation): Assessment {
  const { plan, caller, source } = operation;
  const misnamed = checkVariableNames(source);
  if (misnamed) return { state: 'denied', bill: oneCall, refusal: misnamed };
  const hidden = source.from === 'transport' && checkIntrospection(plan, caller, source.document);
  if (hidden && !canRunOnView(operation)) return { state: 'denied', bill: oneCall, refusal: hidden };
  if (!hidden && isPlainQuery(operation)) return plainQuery;
  const read = readRoots(operation);
  if (!read) return invalid;

  const { selections, type, roots } = read;
  const call = findCallKind(selections, type, roots);
  const deny = ({ refusal, coordinate }: RefusalAt): Assessment => ({
    state: 'denied',
    bill: call === 'urgent' ? { ...oneCall, call } : oneCall,
    refusal,
    coordinate,
  });
  const running = roots.filter((root) => willRun(selections, type, root));
  if (!caller && roots.length > 0 && running.length === 0)
    return deny({ refusal: refuse('MISSING_API_KEY') });

  const isAllOrNothing =
    source.node.operation !== OperationTypeNode.QUERY || plan.options.onDenied === 'reject';
  const denial = isAllOrNothing ? findDenial(selections, type) : null;
  if (denial) return deny(caller ? denial : { ...denial, refusal: refuse('MISSING_API_KEY') });

  const price = priceOperation(selections, type);
  if ('code' in price) return deny({ refusal: price });
  const { estimate } = price;
  const tooCostly = estimate && checkMaxCost(operation, estimate.points);
  if (tooCostly) return deny({ refusal: tooCostly });
  // A root field with no price keeps the cost at 1 or more, so that adding a free field makes nothing else free.
  const isUnpriced = (root: FieldNode): boolean => {
    if (isMeta(root)) return roots.every(isMeta);
    const guard = selections.guardOf(type, root);
    return guard?.credits === null && !guard.isManagement;
  };
  const credits = Math.max(price.credits, running.some(isUnpriced) ? 1 : 0);
  const points = estimate?.points ?? null;
  const writes = source.node.operation === OperationTypeNode.MUTATION;
  return {
    state: 'allowed',
    bill: { call, fields: price.windows, credits, points, writes },
    estimate,
    needsView: Boolean(hidden),
  };
}

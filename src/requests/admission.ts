import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  getVariableValues,
  type GraphQLObjectType,
  Kind,
  OperationTypeNode,
  visit,
} from 'graphql';
import type { Gate } from './gate.js';
import { refuse, type Refusal } from '../refusal.js';
import { anyKey, checkRequirement } from '../operations/requirement.js';
import type { Session } from './session.js';
import { type MaybePromise, andThen } from '../maybe-promise.js';
import type { Operation } from '../operations/operation.js';
import type { Plan } from '../directives/plan.js';
import { type Denial, findDenial } from '../operations/preflight.js';
import { priceOperation } from '../operations/pricing.js';
import { Selections } from '../operations/selections.js';
import type { Variables } from '../operations/supplied.js';

export function mayIntrospect({ options: { introspection } }: Plan, session: Session | null): boolean {
  return introspection === 'public' || (introspection === 'authenticated' && Boolean(session?.auth));
}

const introspecting = new WeakMap<DocumentNode, boolean>();

/** At any depth, since a field that returns the query type brings `__schema` with it. */
function introspects(document: DocumentNode): boolean {
  let found = introspecting.get(document);
  if (found === undefined) {
    found = false;
    visit(document, {
      Field: ({ name }) => void (found ||= name.value === '__schema' || name.value === '__type'),
    });
    introspecting.set(document, found);
  }
  return found;
}

/** The common query has nothing to settle beforehand: its fields' own guards do all the work. */
function needsNoAdmission({ plan, session, node }: Operation): boolean {
  if (node.operation !== OperationTypeNode.QUERY || plan.options.onDenied === 'reject') return false;
  return plan.pricedTypes.size === 0 && session.principal?.credits === null && session.checkPause() === null;
}

/** A root selection's denial, or null if it will run. The meta-fields have no guard of their own. */
function checkRoot(selections: Selections, type: GraphQLObjectType, node: FieldNode): Refusal | null {
  const { operation } = selections;
  const guard = selections.guardOf(type, node);
  if (!operation.enforces(guard ?? { isManagement: false })) return null;
  if (guard) return selections.check(guard, node);
  const needsKey = node.name.value === '__typename' && !operation.plan.openRoots.has(type.name);
  return needsKey ? checkRequirement(operation.session, anyKey, type.name) : null;
}

function decide(
  gate: Gate,
  selections: Selections,
  type: GraphQLObjectType,
): MaybePromise<Partial<Denial> | null> {
  const { plan, session, node } = selections.operation;
  const roots = selections.collect([node.selectionSet], type).map(([first]) => first);
  const isManagement = (root: FieldNode): boolean => selections.guardOf(type, root)?.isManagement === true;
  const isMeta = (root: FieldNode): boolean => root.name.value.startsWith('__');
  const onlyManages = roots.some(isManagement) && roots.every((root) => isManagement(root) || isMeta(root));
  const running = roots.filter((root) => !checkRoot(selections, type, root));
  if (!session.auth && roots.length > 0 && running.length === 0) return { refusal: gate.missingKey() };

  const paused = onlyManages ? null : session.checkPause();
  if (paused) return { refusal: paused };

  const isAllOrNothing = node.operation !== OperationTypeNode.QUERY || plan.options.onDenied === 'reject';
  const denial = isAllOrNothing ? findDenial(selections, type) : null;
  if (denial) return session.auth ? denial : { ...denial, refusal: gate.missingKey() };

  const price = priceOperation(selections, type);
  if (!price)
    return { refusal: refuse('FORBIDDEN', 'This operation is too involved to be priced. Split it.') };
  // A root field with no price keeps the cost at 1 or more, so that adding a free field makes nothing else free.
  const isUnpriced = (root: FieldNode): boolean =>
    isMeta(root)
      ? roots.every(isMeta)
      : !isManagement(root) && selections.guardOf(type, root)?.credits === null;
  const bill = {
    credits: Math.max(price.credits, running.some(isUnpriced) ? 1 : 0),
    windows: price.windows,
    mutates: node.operation === OperationTypeNode.MUTATION,
  };
  return andThen(session.pay(bill), (refusal) => refusal && { refusal });
}

function reported(operation: Operation, denial: Partial<Denial> | null): Refusal | null {
  if (denial?.refusal) operation.reportDenial(denial.refusal, denial.coordinate);
  return denial?.refusal ?? null;
}

/** Settles an operation before any of its resolvers runs: the pause, denials in plain sight, field limits and credits. */
export function admit(
  gate: Gate,
  operation: Operation,
  fragments: Readonly<Record<string, FragmentDefinitionNode>>,
  coercedVariables: Variables,
): MaybePromise<Refusal | null> {
  const type = operation.plan.schema.getRootType(operation.node.operation);
  if (!type || needsNoAdmission(operation)) return null;
  return andThen(decide(gate, new Selections(operation, fragments, coercedVariables), type), (denial) =>
    reported(operation, denial),
  );
}

/**
 * `admit` for a transport, which has the document and the raw variables, and can also guard introspection.
 * Gives `invalid` where the variables do not fit: nothing is charged, and execution will say why.
 */
export function admitRequest(
  gate: Gate,
  operation: Operation,
  document: DocumentNode,
  variables: Variables,
): MaybePromise<Refusal | 'invalid' | null> {
  const { plan, session, node } = operation;
  if (!mayIntrospect(plan, session) && introspects(document)) {
    const isOff = plan.options.introspection === 'off';
    return reported(operation, {
      refusal: isOff ? refuse('FORBIDDEN', 'Introspection is turned off.') : gate.missingKey(),
    });
  }
  if (needsNoAdmission(operation)) return null;
  const { coerced } = getVariableValues(plan.schema, node.variableDefinitions ?? [], variables, {
    maxErrors: 1,
  });
  if (!coerced) return 'invalid';
  const fragments = Object.create(null) as Record<string, FragmentDefinitionNode>;
  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
  }
  return admit(gate, operation, fragments, coerced);
}

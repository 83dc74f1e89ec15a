import {
  defaultFieldResolver,
  type FieldNode,
  getArgumentValues,
  getNamedType,
  type GraphQLResolveInfo,
  type OperationDefinitionNode,
  OperationTypeNode,
  parse,
} from 'graphql';
import { findLoader, type Loader, typeAt } from '../directives/paths.js';
import type { FieldGuard, Plan } from '../directives/plan.js';
import type { ViaRule } from '../directives/rules.js';
import { all, andThen, attempt, type MaybePromise } from '../maybe-promise.js';
import { bindingRules, idDenial, valueAt } from '../operations/id-rules.js';
import type { Variables } from '../operations/supplied.js';
import { refuse, type Refusal } from '../refusal.js';
import { emptyDataLoaders } from './data-loaders.js';
import type { Execution, GuardedSession } from './execution.js';
import { findFailedRule, type Resolution, typeNameOf } from './ids.js';

/** Enough for a DataLoader to batch. A list of other owners' ids is given up after its first batch. */
const loadsAtOnce = 100;

/** What each session's subscription was started with. Within an event, `rootValue` is that event, and no loader's parent. */
export const subscriptionRoots = new WeakMap<GuardedSession, unknown>();

type Load = Loader & { readonly node: FieldNode };
const loads = new WeakMap<ViaRule, Load>();

/** The loader, with a selection of just what the rule reads, for a resolver that fetches only what is selected. */
function loadOf({ schema }: Plan, rule: ViaRule): Load {
  let load = loads.get(rule);
  if (load) return load;
  const { name, path } = rule.via;
  // A rule whose loader is missing has failed the build.
  const { field, argument } = findLoader(schema, name) as Loader;
  const selection = typeAt(getNamedType(field.type), path) ? path : ['__typename'];
  const text = `{ ${name}(${argument.name}: $viaId) { ${selection.join(' { ')} ${'}'.repeat(selection.length)} }`;
  const [operation] = parse(text, { noLocation: true }).definitions as [OperationDefinitionNode];
  load = { field, argument, node: operation.selectionSet.selections[0] as FieldNode };
  loads.set(rule, load);
  return load;
}

/** Loads one object, by the query field's own resolver and without its rules, and checks the rule on it. */
function loadAndCheck(
  execution: Execution,
  rule: ViaRule,
  id: unknown,
  at: Resolution,
): MaybePromise<boolean> {
  const { plan } = execution.operation;
  const { field, node } = loadOf(plan, rule);
  const parentType = at.info.schema.getQueryType() ?? at.info.parentType;
  const isSubscription = at.info.operation.operation === OperationTypeNode.SUBSCRIPTION;
  const info: GraphQLResolveInfo = {
    ...at.info,
    rootValue: isSubscription ? subscriptionRoots.get(execution.session) : at.info.rootValue,
    fieldName: field.name,
    fieldNodes: [node],
    returnType: parentType.getFields()[field.name]?.type ?? field.type,
    parentType,
    path: { prev: undefined, key: field.name, typename: parentType.name },
    variableValues: { ...at.info.variableValues, viaId: id },
  };
  const loading = { context: at.context, info };
  const args = getArgumentValues(field, node, info.variableValues);
  return andThen(
    (field.resolve ?? defaultFieldResolver)(info.rootValue, args, at.context, info),
    (object) => {
      if (object === null || object === undefined || object instanceof Error) return false;
      return andThen(typeNameOf(object, field.type, loading), (name) => {
        const type = plan.types.get(String(name))?.type;
        return type
          ? andThen(findFailedRule(execution, [rule], object, type, loading), (failed) => !failed)
          : false;
      });
    },
  );
}

/** Many loaders throw for "not found", which must look like another owner's object. */
function passes(execution: Execution, rule: ViaRule, id: unknown, at: Resolution): MaybePromise<boolean> {
  const fail = (error: unknown): false => {
    execution.reportThrown(`The loader "${rule.via.name}"`, error);
    return false;
  };
  return attempt(
    () => loadAndCheck(execution, rule, id, at),
    (isOwn) => isOwn,
    fail,
  );
}

/** The denial by the first of a field's `via` rules that one of its ids fails, if any. */
export function checkVia(
  execution: Execution,
  guard: FieldGuard,
  args: Variables,
  at: Resolution,
): MaybePromise<Refusal | null> {
  const { caller } = execution.operation;
  const checks: { rule: ViaRule; id: unknown }[] = [];
  for (const rule of bindingRules(caller, guard.byVia)) {
    for (const id of new Set([valueAt(args, rule.path)].flat(Infinity))) {
      if (id !== null && id !== undefined) checks.push({ rule, id });
      else if (!rule.via.isOptional)
        return refuse('FORBIDDEN', `${guard.coordinate} needs an id in "${rule.path.join('.')}".`);
    }
  }
  const checkFrom = (start: number): MaybePromise<Refusal | null> => {
    const batch = checks.slice(start, start + loadsAtOnce);
    if (batch.length === 0) return null;
    return andThen(all(batch.map(({ rule, id }) => passes(execution, rule, id, at))), (results) => {
      const failed = batch[results.indexOf(false)];
      return failed ? idDenial(caller, failed.rule, guard.coordinate) : checkFrom(start + loadsAtOnce);
    });
  };
  if (checks.length === 0 || at.info.operation.operation === OperationTypeNode.QUERY) return checkFrom(0);
  // The check must not read what an earlier mutation or event cached, nor leave the resolver the object as it was.
  emptyDataLoaders(at.context);
  return andThen(checkFrom(0), (refusal) => {
    emptyDataLoaders(at.context);
    return refusal;
  });
}

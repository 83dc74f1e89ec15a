import {
  type FieldNode,
  getNullableType,
  GraphQLError,
  type GraphQLResolveInfo,
  isListType,
  isNonNullType,
  type OperationDefinitionNode,
  responsePathAsArray,
} from 'graphql';
import { anyCovers } from '../access/scopes.js';
import { refuse, type Refusal } from '../refusal.js';
import { checkRequirement } from './requirement.js';
import type { Session } from '../requests/session.js';
import type { MaybePromise } from '../maybe-promise.js';
import { idDenial, isExempt, isHopeless, permits, valueAt } from '../guards/ids.js';
import {
  type FieldGuard,
  type InputGuard,
  isEntitiesField,
  type Plan,
  type TypeGuard,
} from '../directives/plan.js';
import type { IdRule } from '../directives/rules.js';
import { SuppliedInputs, type Variables } from './supplied.js';

export const maxErrorsPerSelection = 10;

/** With no stack: a denial is an answer, and Apollo would send the trace to the client. */
export function toGraphQLError({ message, ...extensions }: Refusal, info?: GraphQLResolveInfo): GraphQLError {
  const where = info && { nodes: info.fieldNodes, path: responsePathAsArray(info.path) };
  const error = new GraphQLError(message, { extensions, ...where });
  error.stack = undefined;
  return error;
}

/** One operation of one caller: what it may do, worked out once per rule. */
export class Operation {
  readonly plan: Plan;
  readonly session: Session;
  readonly node: OperationDefinitionNode;
  readonly #supplied: SuppliedInputs;
  readonly #verdicts = new Map<FieldGuard | TypeGuard | InputGuard, Refusal | null>();
  #inputVerdicts: Map<FieldGuard, Map<FieldNode, Refusal | null>> | undefined;
  #errors: { execution: object; byNode: Map<unknown, GraphQLError[]> } | undefined;
  #reported: Set<string> | undefined;

  constructor(
    plan: Plan,
    session: Session,
    node: OperationDefinitionNode,
    variables: Variables,
    areRaw: boolean,
  ) {
    this.plan = plan;
    this.session = session;
    this.node = node;
    this.#supplied = new SuppliedInputs(node, variables, areRaw);
  }

  /** Whether the caller's scopes let it see a type, or use an input. */
  checkScopes(guard: TypeGuard | InputGuard): Refusal | null {
    let verdict = this.#verdicts.get(guard);
    if (verdict === undefined) {
      verdict = this.#meet(guard);
      if (!this.session.auth && 'byField' in guard) verdict ??= this.#foresee(guard.byField, guard);
      this.#verdicts.set(guard, verdict);
    }
    return verdict;
  }

  /** Everything about a field that is known before its resolver runs and does not depend on an object. */
  checkField(guard: FieldGuard, node: FieldNode, args: Variables): Refusal | null {
    let verdict = this.#verdicts.get(guard);
    if (verdict === undefined) this.#verdicts.set(guard, (verdict = this.#checkFieldAlone(guard)));
    if (verdict) return verdict;
    for (const rule of guard.byArg) {
      if (!isExempt(this.session, rule) && !permits(this.session, rule, valueAt(args, rule.path))) {
        return idDenial(this.session, rule, guard.coordinate);
      }
    }
    return guard.inputs.length > 0 ? this.#checkInputs(guard, node) : null;
  }

  /** Whether a denial at this field stands. `onDenied: 'log'` never loosens the management API. */
  enforces(guard: Pick<FieldGuard, 'isManagement'>): boolean {
    return this.plan.options.onDenied !== 'log' || guard.isManagement;
  }

  /** Records a denial that stands. An operation counts as denied once, however many it meets. */
  reportDenial(refusal: Refusal, coordinate?: string): void {
    if (this.#isFirst('')) this.session.reportDenial(refusal, coordinate);
  }

  /** Like `enforces`, and reports the denial where it does not stand. */
  upholds(refusal: Refusal, guard: FieldGuard): boolean {
    if (this.enforces(guard)) return true;
    const { services, principal, visit } = this.session;
    if (this.#isFirst(guard.coordinate))
      services.reporter.wouldDeny(refusal, principal, visit, guard.coordinate);
    return false;
  }

  /**
   * What a denied field resolves to. Each selection gives a bounded number of errors, and plain nulls after that.
   * A non-null field cannot be silent, so it repeats its last error, and the repeats are dropped on the way out.
   */
  deny(refusal: Refusal, guard: FieldGuard, info: GraphQLResolveInfo): MaybePromise<GraphQLError | null> {
    this.reportDenial(refusal, guard.coordinate);
    // Each event of a subscription is an execution of its own.
    if (this.#errors?.execution !== info.variableValues)
      this.#errors = { execution: info.variableValues, byNode: new Map() };
    const errors = this.#errors.byNode.get(info.fieldNodes[0]) ?? [];
    this.#errors.byNode.set(info.fieldNodes[0], errors);
    if (errors.length < maxErrorsPerSelection) errors.push(toGraphQLError(refusal, info));
    else if (!isNonNullType(info.returnType)) return null;
    const error = errors.at(-1) ?? null;
    // When a row fails synchronously, graphql-js 16 abandons the rows that are still pending, and their failures are
    // then unhandled rejections, which end the process. A row that fails through a promise abandons nothing.
    const failsRow =
      isNonNullType(info.returnType) && responsePathAsArray(info.path).some((key) => typeof key === 'number');
    return failsRow ? Promise.resolve(error) : error;
  }

  #isFirst(report: string): boolean {
    this.#reported ??= new Set();
    return this.#reported.size < this.#reported.add(report).size;
  }

  #meet({ requirements, coordinate }: FieldGuard | TypeGuard | InputGuard): Refusal | null {
    for (const requirement of requirements) {
      const refusal = checkRequirement(this.session, requirement, coordinate);
      if (refusal) return refusal;
    }
    return null;
  }

  #foresee(rules: readonly IdRule[], { coordinate }: FieldGuard | TypeGuard): Refusal | null {
    for (const rule of rules)
      if (isHopeless(this.session, rule)) return idDenial(this.session, rule, coordinate);
    return null;
  }

  #checkFieldAlone(guard: FieldGuard): Refusal | null {
    const { principal } = this.session;
    if (guard.root && principal && !anyCovers(principal.grant.fields, guard.coordinate)) {
      return refuse('FORBIDDEN', `${guard.coordinate} is not among this key's allowedFields.`);
    }
    return this.#meet(guard) ?? this.#foresee(guard.byParent, guard) ?? this.#checkResults(guard);
  }

  /** If the caller may see nothing that the field can return, its resolver need not run. */
  #checkResults(guard: FieldGuard): Refusal | null {
    if (guard.resultTypes.length === 0 || isEntitiesField(guard)) return null;
    // For a key, a list whose objects all fail a rule by `field` is empty, which is no denial.
    const isFiltered = (): boolean =>
      this.session.auth !== null && isListType(getNullableType(guard.field.type));
    let first: Refusal | null = null;
    for (const type of guard.resultTypes) {
      const foreseen = this.#foresee(type.byField, guard) ?? this.#foresee(guard.byResult, guard);
      const refusal = this.checkScopes(type) ?? (foreseen && isFiltered() ? null : foreseen);
      if (!refusal) return null;
      first ??= refusal;
    }
    return first;
  }

  #checkInputs(guard: FieldGuard, node: FieldNode): Refusal | null {
    this.#inputVerdicts ??= new Map();
    const byNode = this.#inputVerdicts.get(guard) ?? new Map<FieldNode, Refusal | null>();
    this.#inputVerdicts.set(guard, byNode);
    let verdict = byNode.get(node);
    if (verdict === undefined) {
      const verdicts = [...this.#supplied.at(guard.inputs, node)].map((input) => this.checkScopes(input));
      byNode.set(node, (verdict = verdicts.find(Boolean) ?? null));
    }
    return verdict;
  }
}

import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  getNullableType,
  isListType,
  type OperationDefinitionNode,
} from 'graphql';
import { anyCovers } from '../access/scopes.js';
import { type Caller, hasCostTerms } from '../authentication/caller.js';
import {
  type FieldGuard,
  type InputGuard,
  isEntitiesField,
  type Plan,
  resultRules,
  type TypeGuard,
} from '../directives/plan.js';
import type { IdRule } from '../directives/rules.js';
import { refuse, type Refusal } from '../refusal.js';
import { failsForAnyId, idDenial, passesForAnyId, permits, valueAt } from './id-rules.js';
import { checkRequirement } from './scope-rules.js';
import { SuppliedInputs, type Variables } from './supplied.js';

export type Fragments = Readonly<Record<string, FragmentDefinitionNode>>;

/** An operation as a transport has it, with the variables as they were sent, or as a resolver has it, with them coerced. */
export type OperationSource = { readonly node: OperationDefinitionNode; readonly variables: Variables } & (
  | { readonly from: 'transport'; readonly document: DocumentNode }
  | { readonly from: 'resolver'; readonly fragments: Fragments }
);

/** One operation of one caller: what its document and the caller's rights decide, worked out once per rule. */
export class Operation {
  readonly plan: Plan;
  readonly caller: Caller | null;
  readonly source: OperationSource;
  #supplied: SuppliedInputs | undefined;
  readonly #checked = new Map<FieldGuard | TypeGuard | InputGuard, Refusal | null>();
  #checkedInputs: Map<FieldGuard, Map<FieldNode, Refusal | null>> | undefined;

  constructor(plan: Plan, caller: Caller | null, source: OperationSource) {
    this.plan = plan;
    this.caller = caller;
    this.source = source;
  }

  /** A caller's own cost limits hold even on a server that lacks the option `cost`. */
  get countsCost(): boolean {
    return this.plan.costs.isOn || (this.caller !== null && hasCostTerms(this.caller));
  }

  /** Whether a denial stands, at one field or at any of the host's. `onDenied: 'log'` never loosens the management API. */
  enforces(guard?: FieldGuard): boolean {
    return this.plan.options.onDenied !== 'log' || guard?.isManagement === true;
  }

  /** Whether the caller's scopes let it see a type, or use an input. */
  checkScopes(guard: TypeGuard | InputGuard): Refusal | null {
    let refusal = this.#checked.get(guard);
    if (refusal === undefined) {
      refusal = this.#checkRequirements(guard);
      if (!this.caller && 'byField' in guard) refusal ??= this.#findCertainFailure(guard.byField, guard);
      this.#checked.set(guard, refusal);
    }
    return refusal;
  }

  /** Everything about a field that is known before its resolver runs and does not depend on an object. */
  checkField(guard: FieldGuard, node: FieldNode, args: Variables): Refusal | null {
    let refusal = this.#checked.get(guard);
    if (refusal === undefined) {
      refusal = this.#checkFieldAlone(guard);
      this.#checked.set(guard, refusal);
    }
    if (refusal) return refusal;
    for (const rule of guard.byArg) {
      if (
        passesForAnyId(this.caller, rule) ||
        permits(this.caller, rule, valueAt(args, rule.path), guard.field)
      )
        continue;
      return idDenial(this.caller, rule, guard.coordinate);
    }
    return guard.inputs.length > 0 ? this.#checkInputs(guard, node) : null;
  }

  #checkRequirements({ requirements, coordinate }: FieldGuard | TypeGuard | InputGuard): Refusal | null {
    for (const requirement of requirements) {
      const refusal = checkRequirement(this.caller, requirement, coordinate);
      if (refusal) return refusal;
    }
    return null;
  }

  #findCertainFailure(rules: readonly IdRule[], { coordinate }: FieldGuard | TypeGuard): Refusal | null {
    const failing = rules.find((rule) => failsForAnyId(this.caller, rule));
    return failing ? idDenial(this.caller, failing, coordinate) : null;
  }

  #checkFieldAlone(guard: FieldGuard): Refusal | null {
    if (guard.root && this.caller && !anyCovers(this.caller.grant.fields, guard.coordinate)) {
      return refuse('FORBIDDEN', `${guard.coordinate} is not among this key's allowedFields.`);
    }
    return (
      this.#checkRequirements(guard) ??
      this.#findCertainFailure(guard.byParent, guard) ??
      this.#findCertainFailure(
        guard.byVia.filter(({ via }) => !via.isOptional),
        guard,
      ) ??
      this.#checkResults(guard)
    );
  }

  /** If the caller may see nothing that the field can return, its resolver need not run. */
  #checkResults(guard: FieldGuard): Refusal | null {
    if (guard.resultTypes.length === 0 || isEntitiesField(guard)) return null;
    // For a key, a list whose objects all fail a rule by `field` is empty, which is no denial.
    const isFiltered = (): boolean => this.caller !== null && isListType(getNullableType(guard.field.type));
    let first: Refusal | null = null;
    for (const type of guard.resultTypes) {
      const failure = this.#findCertainFailure(resultRules(guard, type), guard);
      const refusal = this.checkScopes(type) ?? (failure && isFiltered() ? null : failure);
      if (!refusal) return null;
      first ??= refusal;
    }
    return first;
  }

  #checkInputs(guard: FieldGuard, node: FieldNode): Refusal | null {
    this.#checkedInputs ??= new Map();
    const byNode = this.#checkedInputs.get(guard) ?? new Map<FieldNode, Refusal | null>();
    this.#checkedInputs.set(guard, byNode);
    let refusal = byNode.get(node);
    if (refusal === undefined) {
      const { source } = this;
      this.#supplied ??= new SuppliedInputs(source.node, source.variables, source.from === 'transport');
      const refusals = [...this.#supplied.at(guard.inputs, node)].map((input) => this.checkScopes(input));
      refusal = refusals.find(Boolean) ?? null;
      byNode.set(node, refusal);
    }
    return refusal;
  }
}

/** What operations need of a key, read from their text alone. */
import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLInputType,
  type GraphQLObjectType,
  getNamedType,
  isInputObjectType,
  isRequiredInputField,
  Kind,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
  typeFromAST,
  valueFromASTUntyped,
} from 'graphql';
import { anyCovers } from '../access/scopes.js';
import type { Requirement } from '../access/requirement.js';
import { possibleTypes } from '../directives/read-schema.js';
import { valueAt } from './id-rules.js';
import { type FieldGuard, idRulesOf, type Plan } from '../directives/plan.js';
import type { IdRule } from '../directives/rules.js';
import { budgetNames } from '../keys/settings-patch.js';
import { appliesTo } from './selections.js';
import { SuppliedInputs, type Variables } from './supplied.js';

export interface Need {
  readonly coordinate: string;
  readonly requirement: Requirement;
  /** Absent where the operation always needs it. Otherwise it depends on what the text does not show. */
  readonly when?: 'a variable sets it' | "the object is another owner's";
}

type Fragments = ReadonlyMap<string, FragmentDefinitionNode>;

/** Where the management API takes a key's settings. Its resolvers ask more of the caller than its directives show. */
const settingsPaths = new Map([
  ['createApiKey', ['input']],
  ['createApiKeys', ['inputs']],
  ['updateApiKey', ['input']],
  ['importApiKeys', ['inputs', 'settings']],
]);

export function isMetBy(scopes: readonly string[], requirement: Requirement): boolean {
  return requirement.some((all) => all.every((scope) => anyCovers(scopes, scope)));
}

/** A condition on a variable may go either way, so only a literal leaves a selection out. */
function isLeftOut({ directives = [] }: SelectionNode): boolean {
  return directives.some(({ name, arguments: [condition] = [] }) => {
    const value = condition?.value.kind === Kind.BOOLEAN ? condition.value.value : undefined;
    return (name.value === 'skip' && value === true) || (name.value === 'include' && value === false);
  });
}

/** A stand-in for a variable, which sets the input fields that must be set, or all that can be. */
function standIn(type: GraphQLInputType, fields: 'required' | 'all', seen = new Set<string>()): unknown {
  const named = getNamedType(type);
  if (!isInputObjectType(named) || seen.has(named.name)) return null;
  seen.add(named.name);
  const set = Object.values(named.getFields()).filter(
    (field) => fields === 'all' || isRequiredInputField(field),
  );
  return Object.fromEntries(set.map((field) => [field.name, standIn(field.type, fields, seen)]));
}

class Walk {
  readonly needs: Need[] = [];
  readonly #plan: Plan;
  readonly #fragments: Fragments;
  readonly #variables: Variables;
  readonly #certain: SuppliedInputs[];
  readonly #possible: SuppliedInputs;
  readonly #ids = new Map<SelectionSetNode, number>();
  readonly #visited = new Set<string>();

  constructor(plan: Plan, operation: OperationDefinitionNode, fragments: Fragments, variables: Variables) {
    const definitions = operation.variableDefinitions ?? [];
    const each = (valueOf: (definition: (typeof definitions)[number]) => unknown): Variables =>
      Object.fromEntries(
        definitions.map((definition) => [definition.variable.name.value, valueOf(definition)]),
      );
    const standIns = (fields: 'required' | 'all'): Variables =>
      each(({ type }) => standIn(typeFromAST(plan.schema, type) as GraphQLInputType, fields));
    this.#plan = plan;
    this.#fragments = fragments;
    this.#variables = {
      ...each(({ defaultValue }) => defaultValue && valueFromASTUntyped(defaultValue)),
      ...variables,
    };
    this.#certain = [standIns('required'), variables].map(
      (values) => new SuppliedInputs(operation, values, true),
    );
    this.#possible = new SuppliedInputs(operation, standIns('all'), true);
  }

  /** Of the types that a field can return, those that the selection asks about; or all, if it singles out none. */
  visit(sets: readonly SelectionSetNode[], types: readonly GraphQLObjectType[], isRoot = false): void {
    for (const set of sets) if (!this.#ids.has(set)) this.#ids.set(set, this.#ids.size);
    const name = [
      ...new Set(sets.map((set) => this.#ids.get(set))),
      ...types.map((type) => type.name),
    ].join();
    if (this.#visited.has(name)) return;
    this.#visited.add(name);

    const selected = types.map((type) => ({ type, ...this.#collect(sets, type, types) }));
    const asked = selected.filter(({ isAsked }) => isAsked);
    for (const { type, fields } of asked.length > 0 ? asked : selected) {
      // A root type's rules are already part of its fields', less those that `@public` lifts.
      const guard = isRoot ? undefined : this.#plan.types.get(type.name);
      if (guard) this.#add(guard, guard.byField);
      for (const nodes of fields) this.#visitField(type, nodes);
    }
  }

  #collect(
    sets: readonly SelectionSetNode[],
    type: GraphQLObjectType,
    among: readonly GraphQLObjectType[],
  ): { fields: FieldNode[][]; isAsked: boolean } {
    const { schema } = this.#plan;
    const fields = new Map<string, FieldNode[]>();
    const pending = new Set(sets);
    let isAsked = false;
    for (const { selections } of pending) {
      for (const node of selections.filter((selection) => !isLeftOut(selection))) {
        if (node.kind === Kind.FIELD) {
          const { value } = node.alias ?? node.name;
          fields.set(value, [...(fields.get(value) ?? []), node]);
          isAsked ||= node.name.value !== '__typename';
          continue;
        }
        const fragment = node.kind === Kind.FRAGMENT_SPREAD ? this.#fragments.get(node.name.value) : node;
        if (!fragment || !appliesTo(schema, fragment, type)) continue;
        pending.add(fragment.selectionSet);
        isAsked ||= among.some((other) => !appliesTo(schema, fragment, other));
      }
    }
    return { fields: [...fields.values()], isAsked };
  }

  #visitField(parent: GraphQLObjectType, nodes: readonly FieldNode[]): void {
    const [node] = nodes;
    const field = node && parent.getFields()[node.name.value];
    if (!field) return;
    const guard = this.#plan.fields.get(`${parent.name}.${field.name}`);
    if (guard) {
      this.#add(guard, idRulesOf(guard));
      for (const supplied of this.#certain)
        for (const input of supplied.at(guard.inputs, node)) this.#add(input);
      for (const { coordinate, requirements } of this.#possible.at(guard.inputs, node))
        for (const requirement of requirements)
          this.needs.push({ coordinate, requirement, when: 'a variable sets it' });
      if (guard.isManagement) this.#addManaged(guard, node);
    }
    const sets = nodes.flatMap(({ selectionSet }) => selectionSet ?? []);
    if (sets.length > 0) this.visit(sets, possibleTypes(this.#plan.schema, field.type));
  }

  #add(
    { coordinate, requirements }: Pick<FieldGuard, 'coordinate' | 'requirements'>,
    ids: readonly IdRule[] = [],
  ): void {
    for (const requirement of requirements) this.needs.push({ coordinate, requirement });
    for (const rule of ids) {
      if (rule.kind !== 'owner' || rule.unless.length === 0) continue;
      const requirement = rule.unless.map((scope) => [scope]);
      this.needs.push({ coordinate, requirement, when: "the object is another owner's" });
    }
  }

  /** A key grants only scopes that it has, and sets limits and credits only with `keys:admin`. */
  #addManaged({ coordinate, field }: FieldGuard, node: FieldNode): void {
    const [argument, ...path] = settingsPaths.get(field.name) ?? [];
    const given = node.arguments?.find(({ name }) => name.value === argument);
    if (!given) return;
    const settings = valueFromASTUntyped(given.value, this.#variables);
    const valuesOf = (name: string): unknown[] => [valueAt(settings, [...path, name])].flat(Infinity);
    const scopes = valuesOf('scopes').filter((scope) => typeof scope === 'string');
    // Null is the default at creation, and a change in an update.
    const isSet = (item: unknown, name: string): boolean => {
      const value = (item as Variables | null | undefined)?.[name];
      return value !== undefined && (value !== null || field.name === 'updateApiKey');
    };
    const items = [valueAt(settings, path)].flat();
    if (items.some((item) => budgetNames.some((name) => isSet(item, name)))) scopes.push('keys:admin');
    this.needs.push({ coordinate, requirement: [scopes] });
  }
}

/** The rules that a valid operation meets on its way to a whole answer. `variables` are values known to be sent. */
export function findNeeds(
  plan: Plan,
  operation: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
): Need[] {
  const walk = new Walk(plan, operation, fragments, variables);
  const root = plan.schema.getRootType(operation.operation);
  if (root) walk.visit([operation.selectionSet], [root], true);
  return walk.needs;
}

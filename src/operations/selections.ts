import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  getArgumentValues,
  getDirectiveValues,
  GraphQLIncludeDirective,
  type GraphQLObjectType,
  type GraphQLSchema,
  GraphQLSkipDirective,
  type InlineFragmentNode,
  isAbstractType,
  Kind,
  type SelectionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import type { Refusal } from '../refusal.js';
import type { Fragments, Operation } from './operation.js';
import type { FieldGuard } from '../directives/plan.js';
import type { Variables } from './supplied.js';

export type Fragment = FragmentDefinitionNode | InlineFragmentNode;

export function appliesTo(
  schema: GraphQLSchema,
  { typeCondition }: Fragment,
  type: GraphQLObjectType,
): boolean {
  if (!typeCondition) return true;
  const condition = schema.getType(typeCondition.name.value);
  return condition === type || (isAbstractType(condition) && schema.isSubType(condition, type));
}

export function fragmentsOf({ definitions }: DocumentNode): Fragments {
  const fragments = Object.create(null) as Record<string, FragmentDefinitionNode>;
  for (const definition of definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
  }
  return fragments;
}

function countValues(node: ValueNode): number {
  if (node.kind === Kind.LIST) return node.values.reduce((count, item) => count + countValues(item), 1);
  return node.kind === Kind.OBJECT
    ? node.fields.reduce((count, { value }) => count + countValues(value), 1)
    : 1;
}

/** A document with its coerced variables, read the way that execution will read it. */
export class Selections {
  readonly operation: Operation;
  /** How many selections, and values in their arguments, have been looked at. */
  steps = 0;
  readonly #fragments: Fragments;
  readonly #variables: Variables;

  constructor(operation: Operation, fragments: Fragments, variables: Variables) {
    this.operation = operation;
    this.#fragments = fragments;
    this.#variables = variables;
  }

  /** The fields and fragments directly in a set, less those that `@skip` and `@include` leave out. */
  in({ selections }: SelectionSetNode): (FieldNode | Fragment)[] {
    this.steps += selections.length;
    const nodes: (FieldNode | Fragment)[] = [];
    for (const selection of selections) {
      if (!this.#isIncluded(selection)) continue;
      const node =
        selection.kind === Kind.FRAGMENT_SPREAD ? this.#fragments[selection.name.value] : selection;
      if (node) nodes.push(node);
    }
    return nodes;
  }

  /** The fields that an object of this type will resolve, each with all the nodes that merge into it. */
  collect(sets: readonly SelectionSetNode[], type: GraphQLObjectType): [FieldNode, ...FieldNode[]][] {
    const fields = new Map<string, [FieldNode, ...FieldNode[]]>();
    const pending = new Set(sets);
    for (const set of pending) {
      for (const node of this.in(set)) {
        if (node.kind !== Kind.FIELD) {
          if (appliesTo(this.operation.plan.schema, node, type)) pending.add(node.selectionSet);
          continue;
        }
        const name = (node.alias ?? node.name).value;
        const merged = fields.get(name);
        if (merged) merged.push(node);
        else fields.set(name, [node]);
      }
    }
    return [...fields.values()];
  }

  guardOf(type: GraphQLObjectType, node: FieldNode): FieldGuard | undefined {
    return this.operation.plan.fields.get(`${type.name}.${node.name.value}`);
  }

  check(guard: FieldGuard, node: FieldNode): Refusal | null {
    return this.operation.checkField(
      guard,
      node,
      guard.byArg.length > 0 ? this.argumentsOf(guard, node) : {},
    );
  }

  /** Arguments that cannot be read hold no id. */
  argumentsOf({ field }: Pick<FieldGuard, 'field'>, node: FieldNode): Variables {
    for (const { value } of node.arguments ?? []) this.steps += countValues(value);
    try {
      return getArgumentValues(field, node, this.#variables);
    } catch {
      return {};
    }
  }

  /** A condition that cannot be read leaves the selection in. */
  #isIncluded(node: SelectionNode): boolean {
    if (!node.directives?.length) return true;
    try {
      return (
        getDirectiveValues(GraphQLSkipDirective, node, this.#variables)?.if !== true &&
        getDirectiveValues(GraphQLIncludeDirective, node, this.#variables)?.if !== false
      );
    } catch {
      return true;
    }
  }
}
